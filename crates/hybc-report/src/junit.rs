//! Results as JUnit XML: a suite for each file, a case for each property and scenario.

use crate::text::{answer, details};
use crate::{Record, Results, Verdict, printable};
use quick_junit::{NonSuccessKind, Report, SerializeError, TestCase, TestCaseStatus, TestSuite};
use std::time::Duration;

pub fn results(results: &Results) -> Result<String, SerializeError> {
    let mut report = Report::new("hybc");
    report.set_time(Duration::from_secs_f64(results.timing.compile_s + results.timing.sample_s));
    for records in results.results.chunk_by(|one, other| one.file == other.file) {
        let mut suite = TestSuite::new(printable(&records[0].file));
        suite
            .set_time(records.iter().map(|record| record.duration).sum())
            .add_test_cases(records.iter().map(of_record));
        report.add_test_suite(suite);
    }
    for error in &results.errors {
        let mut suite = TestSuite::new(printable(&error.file));
        let status = fault(NonSuccessKind::Error, "the model has errors", &error.message);
        suite.set_time(Duration::ZERO).add_test_case(case(
            &error.file,
            "the model compiles",
            status,
            Duration::ZERO,
        ));
        report.add_test_suite(suite);
    }
    report.to_string()
}

fn of_record(record: &Record) -> TestCase {
    let found = format!("{} {}", record.verdict.word(), answer(record));
    let message = format!(
        "{}, expected {}",
        found.trim_end(),
        record.expected.as_deref().unwrap_or("an answer that holds")
    );
    let kind =
        if record.verdict == Verdict::Undecided { NonSuccessKind::Error } else { NonSuccessKind::Failure };
    let status = if record.as_expected {
        TestCaseStatus::success()
    } else {
        fault(kind, &message, &details(record).join("\n"))
    };
    case(&record.file, &format!("{} in {}", record.property, record.situation()), status, record.duration)
}

fn fault(kind: NonSuccessKind, message: &str, description: &str) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(printable(message)).set_description(printable(description));
    status
}

fn case(file: &str, name: &str, status: TestCaseStatus, duration: Duration) -> TestCase {
    let mut case = TestCase::new(printable(name), status);
    case.set_classname(printable(file)).set_time(duration);
    case
}

//! Results as JUnit XML: a suite for each file, a case for each property and scenario.

use crate::escape::Markup;
use crate::text::{answer, details};
use crate::{Record, Results, Verdict};

pub fn results(results: &Results) -> String {
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"hybc\" {}>\n",
        counts(&results.results, results.errors.len())
    );
    for records in results.results.chunk_by(|one, other| one.file == other.file) {
        xml += &format!("  <testsuite name=\"{}\" {}>\n", Markup(&records[0].file), counts(records, 0));
        for record in records {
            let message = format!("{} {}", record.verdict.word(), answer(record));
            let message = format!(
                "{}, expected {}",
                message.trim_end(),
                record.expected.as_deref().unwrap_or("an answer that holds")
            );
            let tag = if record.verdict == Verdict::Undecided { "error" } else { "failure" };
            let fault = (!record.as_expected).then(|| (tag, &*message, details(record).join("\n")));
            xml += &case(&record.file, &format!("{} in {}", record.property, record.situation()), fault);
        }
        xml += "  </testsuite>\n";
    }
    for error in &results.errors {
        let case = case(
            &error.file,
            "the model compiles",
            Some(("error", "the model has errors", error.message.clone())),
        );
        xml += &format!(
            "  <testsuite name=\"{}\" {}>\n{case}  </testsuite>\n",
            Markup(&error.file),
            counts(&[], 1)
        );
    }
    xml + "</testsuites>\n"
}

fn counts(records: &[Record], broken_files: usize) -> String {
    let undecided = records.iter().filter(|record| record.verdict == Verdict::Undecided).count();
    let failures = records.iter().filter(|record| !record.as_expected).count() - undecided;
    format!(
        "tests=\"{}\" failures=\"{failures}\" errors=\"{}\"",
        records.len() + broken_files,
        undecided + broken_files
    )
}

fn case(file: &str, name: &str, fault: Option<(&str, &str, String)>) -> String {
    let open = format!("    <testcase classname=\"{}\" name=\"{}\"", Markup(file), Markup(name));
    match fault {
        None => open + "/>\n",
        Some((tag, message, body)) => format!(
            "{open}>\n      <{tag} message=\"{}\">{}</{tag}>\n    </testcase>\n",
            Markup(message),
            Markup(&body)
        ),
    }
}

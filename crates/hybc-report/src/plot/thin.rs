//! Leaves out the points of a line that the eye would not miss, by Ramer, Douglas and Peucker's method.

/// The method is quadratic on a zigzag, so it is given so many points at a time.
const STRETCH: usize = 1024;

/// No point that is left out lies further from the line than `tolerance`, which is given for each axis.
pub fn thinned(points: &[[f64; 2]], tolerance: [f64; 2]) -> Vec<[f64; 2]> {
    let mut kept = Vec::from_iter(points.first().copied());
    let last = points.len().saturating_sub(1);
    let mut open =
        Vec::from_iter((0..last).step_by(STRETCH).rev().map(|from| (from, last.min(from + STRETCH))));
    while let Some((from, to)) = open.pop() {
        let relative =
            |index: usize| [0, 1].map(|axis| (points[index][axis] - points[from][axis]) / tolerance[axis]);
        let chord = relative(to);
        let distances = (from + 1..to).map(|index| (index, squared_distance(relative(index), chord)));
        match distances.max_by(|one, other| one.1.total_cmp(&other.1)) {
            Some((furthest, distance)) if distance > 1.0 => open.extend([(furthest, to), (from, furthest)]),
            _ => kept.push(points[to]),
        }
    }
    kept
}

/// From the segment between the origin and `end`, so that a line that turns back keeps its tip.
fn squared_distance([x, y]: [f64; 2], end: [f64; 2]) -> f64 {
    let length = (end[0] * end[0] + end[1] * end[1]).max(f64::MIN_POSITIVE);
    let share = ((x * end[0] + y * end[1]) / length).clamp(0.0, 1.0);
    (x - share * end[0]).powi(2) + (y - share * end[1]).powi(2)
}

#[cfg(test)]
mod tests {
    use super::thinned;

    #[test]
    fn only_corners_and_tips_are_kept() {
        let points = [[0.0, 0.0], [1.0, 0.01], [5.0, 0.0], [3.0, 0.0], [3.0, 1.0], [3.0, 2.0]];
        assert_eq!(thinned(&points, [0.1; 2]), [[0.0, 0.0], [5.0, 0.0], [3.0, 0.0], [3.0, 2.0]]);
    }
}

//! Which series are drawn alone, and which together as the rows of one map.

use super::Series;
use std::collections::{BTreeMap, HashMap};

/// So many of one name are still drawn one by one, if there is room.
const HANDFUL: usize = 6;

/// The rows of a map, from the bottom.
pub struct Group {
    /// None for series that share no name.
    pub name: Option<String>,
    pub members: Vec<Member>,
}

pub struct Member {
    /// Among the series.
    pub position: usize,
    pub label: String,
    pub first_index: Option<i64>,
}

impl Group {
    pub fn of_unrelated(series: &[Series], positions: &[usize]) -> Self {
        let member =
            |&position: &usize| Member { position, label: series[position].name.clone(), first_index: None };
        Self { name: None, members: positions.iter().map(member).collect() }
    }
}

/// Divides the series that are `wanted` into groups and the positions of the rest. If more than `room` would
/// be left, even a handful make a group.
pub fn divide(series: &[Series], wanted: impl Fn(&Series) -> bool, room: usize) -> (Vec<Group>, Vec<usize>) {
    let mut alone = Vec::new();
    let mut families: HashMap<_, BTreeMap<_, _>> = HashMap::new();
    for (position, one) in series.iter().enumerate().filter(|(_, one)| wanted(one)) {
        match indexed(&one.name) {
            Some((stem, indices)) => {
                families.entry((stem, indices.len())).or_default().entry(indices).or_insert(position);
            }
            None => alone.push(position),
        }
    }
    let few: usize = families.values().map(BTreeMap::len).filter(|size| *size <= HANDFUL).sum();
    let most_alone = if alone.len() + few > room { 1 } else { HANDFUL };
    let mut groups = Vec::new();
    for ((stem, _), family) in families {
        if family.len() <= most_alone {
            alone.extend(family.into_values());
            continue;
        }
        let members = family.into_iter().map(|(indices, position)| Member {
            position,
            label: Vec::from_iter(indices.iter().map(i64::to_string)).join(", "),
            first_index: Some(indices[0]),
        });
        groups.push(Group { name: Some(stem.to_owned()), members: members.collect() });
    }
    alone.sort_unstable();
    groups.sort_by_key(|group| group.members.iter().map(|member| member.position).min());
    (groups, alone)
}

/// The parts of a name such as `u[3, 4]`. None for an expression such as `2 * u[3]`.
fn indexed(name: &str) -> Option<(&str, Vec<i64>)> {
    let (stem, list) = name.strip_suffix(']')?.split_once('[')?;
    let indices = list.split(',').map(|index| index.trim().parse().ok()).collect::<Option<_>>()?;
    stem.chars().all(|letter| letter.is_alphanumeric() || letter == '_').then_some((stem, indices))
}

//! Orders things so that each follows what it uses.

pub struct Order {
    pub sorted: Vec<usize>,
    /// Each lists its members in the order in which they use one another.
    pub cycles: Vec<Vec<usize>>,
}

/// More than this would only be the same mistake again.
const MOST_CYCLES: usize = 20;

/// `uses[i]` lists what `i` depends on. Otherwise the given order is kept.
pub fn by_dependence(uses: &[Vec<usize>]) -> Order {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let mut order = Order { sorted: Vec::new(), cycles: Vec::new() };
    let mut states = vec![State::New; uses.len()];
    for start in 0..uses.len() {
        let mut path = Vec::from_iter((states[start] == State::New).then_some((start, 0)));
        while let Some((item, next)) = path.last_mut() {
            states[*item] = State::Open;
            let Some(&used) = uses[*item].get(*next) else {
                states[*item] = State::Done;
                order.sorted.push(*item);
                path.pop();
                continue;
            };
            *next += 1;
            match states[used] {
                State::New => path.push((used, 0)),
                State::Open if order.cycles.len() < MOST_CYCLES => {
                    order
                        .cycles
                        .push(path.iter().map(|(item, _)| *item).skip_while(|item| *item != used).collect());
                }
                _ => {}
            }
        }
    }
    order
}

/// `a → b → a`.
pub fn describe_cycle(cycle: &[usize], name: impl Fn(usize) -> String) -> String {
    let mut names: Vec<_> = cycle.iter().take(8).map(|item| name(*item)).collect();
    names.extend((cycle.len() > 8).then(|| "…".to_owned()));
    names.push(name(cycle[0]));
    names.join(" → ")
}

//! A set of small numbers, which come out in order.

use crate::wide::{has_bit, set_bit};

#[derive(Default)]
pub struct Set {
    /// The numbers below 64, which are all that most models have.
    low: u64,
    high: Words,
}

#[derive(Clone, Default)]
struct Words {
    words: Vec<u64>,
    /// No earlier word has a member.
    first_word: usize,
    count: usize,
}

impl Clone for Set {
    fn clone(&self) -> Self {
        Self { low: self.low, high: self.high.clone() }
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        self.low = source.low;
        if !(self.high.words.is_empty() && source.high.words.is_empty()) {
            self.high.clone_from(&source.high);
        }
    }
}

impl Set {
    /// Empties it, and makes room for the numbers below `limit`.
    #[inline(always)]
    pub fn reset(&mut self, limit: usize) {
        self.low = 0;
        if limit > 64 {
            self.high.reset(limit - 64);
        }
    }

    /// The same, but it then has all of them.
    #[inline(always)]
    pub fn fill(&mut self, limit: usize) {
        self.reset(limit);
        self.low = u64::MAX.unbounded_shr(64 - limit.min(64) as u32);
        (64..limit).for_each(|number| self.high.put(number - 64, true));
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.low | self.high.count as u64 == 0
    }

    #[inline(always)]
    pub fn insert(&mut self, number: usize) {
        self.put(number, true);
    }

    #[inline(always)]
    pub fn remove(&mut self, number: usize) {
        self.put(number, false);
    }

    #[inline(always)]
    pub fn put(&mut self, number: usize, is_member: bool) {
        if number < 64 {
            set_bit(&mut self.low, number, is_member)
        } else {
            self.high.put(number - 64, is_member)
        }
    }

    #[inline(always)]
    pub fn first(&mut self) -> Option<usize> {
        match self.low {
            _ if self.is_empty() => None,
            0 => Some(64 + self.high.first()),
            low => Some(low.trailing_zeros() as usize),
        }
    }

    #[inline(always)]
    pub fn pop_first(&mut self) -> Option<usize> {
        let first = self.first()?;
        self.remove(first);
        Some(first)
    }
}

impl Words {
    fn reset(&mut self, limit: usize) {
        self.words.clear();
        self.words.resize(limit.div_ceil(64), 0);
        self.count = 0;
    }

    #[inline(never)]
    fn put(&mut self, number: usize, is_member: bool) {
        let word = number / 64;
        if has_bit(self.words[word], number % 64) != is_member {
            set_bit(&mut self.words[word], number % 64, is_member);
            self.first_word = if self.count == 0 { word } else { self.first_word.min(word) };
            self.count = if is_member { self.count + 1 } else { self.count - 1 };
        }
    }

    /// There must be one.
    #[inline(never)]
    fn first(&mut self) -> usize {
        while self.words[self.first_word] == 0 {
            self.first_word += 1;
        }
        64 * self.first_word + self.words[self.first_word].trailing_zeros() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;
    use std::collections::BTreeSet;

    #[test]
    fn it_acts_as_an_ordered_set() {
        let (mut set, mut judge) = (Set::default(), BTreeSet::new());
        set.reset(300);
        for turn in 0..20_000 {
            let key = Key::default().at(turn);
            let number = key.below(300) as usize;
            match key.at(0).below(4) {
                0 => assert_eq!(set.pop_first(), judge.pop_first()),
                1 => (set.remove(number), judge.remove(&number)).0,
                _ if turn % 2000 < 1000 => (set.insert(number), judge.insert(number)).0,
                _ => assert_eq!(set.is_empty(), judge.is_empty()),
            }
        }
    }
}

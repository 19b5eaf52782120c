//! A set of small numbers, which come out in order.

#[derive(Clone, Default)]
pub struct Set {
    words: Vec<u64>,
    /// No earlier word has a member.
    first_word: usize,
    count: usize,
}

impl Set {
    /// Empties it, and makes room for the numbers below `limit`.
    pub fn reset(&mut self, limit: usize) {
        self.words.clear();
        self.words.resize(limit.div_ceil(64), 0);
        self.first_word = usize::MAX;
        self.count = 0;
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    pub fn insert(&mut self, number: usize) {
        let (word, bit) = (&mut self.words[number / 64], 1 << (number % 64));
        self.count += usize::from(*word & bit == 0);
        *word |= bit;
        self.first_word = self.first_word.min(number / 64);
    }

    #[inline(always)]
    pub fn remove(&mut self, number: usize) {
        let (word, bit) = (&mut self.words[number / 64], 1 << (number % 64));
        self.count -= usize::from(*word & bit != 0);
        *word &= !bit;
        if self.count == 0 {
            self.first_word = usize::MAX;
        }
    }

    #[inline(always)]
    pub fn put(&mut self, number: usize, is_member: bool) {
        if is_member {
            self.insert(number);
        } else if !self.is_empty() {
            self.remove(number);
        }
    }

    #[inline(always)]
    pub fn first(&mut self) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        while self.words[self.first_word] == 0 {
            self.first_word += 1;
        }
        Some(64 * self.first_word + self.words[self.first_word].trailing_zeros() as usize)
    }

    #[inline(always)]
    pub fn pop_first(&mut self) -> Option<usize> {
        self.first().inspect(|first| self.remove(*first))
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

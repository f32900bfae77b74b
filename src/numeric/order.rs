//! Sorting that costs little code.
//!
//! The standard library's sort takes some 5 kB for each type and order. A build with no features is made for size, so
//! there one heapsort serves them all.

use std::cell::RefCell;
use std::cmp::Ordering;

const IS_FOR_SIZE: bool = !cfg!(any(feature = "avx", feature = "formats", feature = "sim"));

pub trait Order<T> {
    /// Sorts, with equal items in any order.
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// The same for a short list, or one whose sorting takes no time that matters, with the one small sort.
    fn order_few_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// Puts one place's item there, with the lesser ones before it, and returns it.
    fn order_around(&mut self, place: usize, compare: impl Fn(&T, &T) -> Ordering) -> &T;
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        if IS_FOR_SIZE { self.order_few_by(compare) } else { self.sort_unstable_by(compare) }
    }

    fn order_few_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let (count, items) = (self.len(), RefCell::new(self));
        heapsort(count, &|a, b| compare(&items.borrow()[a], &items.borrow()[b]).is_lt(), &|a, b| {
            items.borrow_mut().swap(a, b)
        });
    }

    fn order_around(&mut self, place: usize, compare: impl Fn(&T, &T) -> Ordering) -> &T {
        if !IS_FOR_SIZE {
            return self.select_nth_unstable_by(place, compare).1;
        }
        self.order_by(compare);
        &self[place]
    }
}

#[inline(never)]
fn heapsort(count: usize, is_less: &dyn Fn(usize, usize) -> bool, swap: &dyn Fn(usize, usize)) {
    let sift_down = |mut parent: usize, end: usize| {
        while 2 * parent + 1 < end {
            let left = 2 * parent + 1;
            let child = left + usize::from(left + 1 < end && is_less(left, left + 1));
            if !is_less(parent, child) {
                break;
            }
            swap(parent, child);
            parent = child;
        }
    };
    (0..count / 2).rev().for_each(|parent| sift_down(parent, count));
    for end in (1..count).rev() {
        swap(0, end);
        sift_down(0, end);
    }
}

#[cfg(test)]
#[test]
fn the_heapsort_sorts() {
    for count in 0..40 {
        let items = RefCell::new(Vec::from_iter((0..count).map(|k| k * 37 % 11)));
        heapsort(count, &|a, b| items.borrow()[a] < items.borrow()[b], &|a, b| items.borrow_mut().swap(a, b));
        assert!(items.borrow().is_sorted());
    }
}

//! The queue limited in bytes with every state written out, on the cell that its sizes and its limit share.

use crate::common::chain::stationary;

/// Rates per byte that the link sends: without an arrival, and with one of each size.
pub struct Marked {
    pub d0: Vec<Vec<f64>>,
    pub by_size: Vec<(usize, Vec<Vec<f64>>)>,
}

type State = (usize, usize);

/// After one cell's time from a state: the chance of each level and phase, and the packets offered and lost by size.
struct Cell {
    ends: Vec<f64>,
    offered: Vec<f64>,
    lost: Vec<f64>,
}

impl Marked {
    /// One cell's time by the Taylor series of the uniformised chain, far beyond where its terms matter.
    fn one_cell(&self, cell: usize, top: usize, (level, phase): State) -> Cell {
        let (n, sizes) = (self.d0.len(), self.by_size.len());
        let rate = (0..n).map(|i| -self.d0[i][i]).fold(0.0, f64::max);
        let mean = rate * cell as f64;
        let mut now = vec![0.0; (top + 1) * n];
        now[level * n + phase] = 1.0;
        let mut result = Cell { ends: vec![0.0; now.len()], offered: vec![0.0; sizes], lost: vec![0.0; sizes] };
        let (mut offered, mut lost, mut chance) = (vec![0.0; sizes], vec![0.0; sizes], (-mean).exp());
        for steps in 1..(3.0 * mean) as usize + 70 {
            for (sums, terms) in [(&mut result.ends, &now), (&mut result.offered, &offered), (&mut result.lost, &lost)]
            {
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += chance * term);
            }
            let mut next = vec![0.0; now.len()];
            for (state, &p) in now.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                let (level, i) = (state / n, state % n);
                for j in 0..n {
                    next[level * n + j] += p * (f64::from(i == j) + self.d0[i][j] / rate);
                    for (k, (size, rates)) in self.by_size.iter().enumerate() {
                        let (flow, fits) = (p * rates[i][j] / rate, level + size / cell <= top);
                        next[(level + if fits { size / cell } else { 0 }) * n + j] += flow;
                        offered[k] += flow;
                        lost[k] += if fits { 0.0 } else { flow };
                    }
                }
            }
            now = next;
            chance *= mean / steps as f64;
        }
        result
    }

    /// The loss of each size. An empty queue moves as the process does, and a busy one a cell at a time.
    pub fn losses(&self, limit: usize) -> Vec<f64> {
        let divides = |cell: &usize| self.by_size.iter().map(|size| size.0).chain([limit]).all(|x| x % cell == 0);
        let cell = (1..=limit).rev().find(divides).unwrap();
        let (n, top) = (self.d0.len(), limit / cell);
        let cells: Vec<Cell> =
            (n..(top + 1) * n).map(|state| self.one_cell(cell, top, (state / n, state % n))).collect();
        let moves = |(level, i): State| -> Vec<(State, f64)> {
            if level > 0 {
                let ends = cells[(level - 1) * n + i].ends.iter().enumerate().skip(n);
                return ends.map(|(to, p)| ((to / n - 1, to % n), p / cell as f64)).collect();
            }
            let arrivals =
                self.by_size.iter().flat_map(|(size, rates)| (0..n).map(move |j| ((size / cell, j), rates[i][j])));
            (0..n).map(|j| ((0, j), self.d0[i][j])).chain(arrivals).collect()
        };
        let entered = (0..n).find(|&j| self.by_size[0].1.iter().any(|row| row[j] > 0.0)).unwrap();
        let shares = stationary((0, entered), moves);
        let loss = |k: usize| {
            let (mut offered, mut lost) = (0.0, 0.0);
            for &((level, i), share) in &shares {
                if level == 0 {
                    offered += share * self.by_size[k].1[i].iter().sum::<f64>();
                } else {
                    offered += share * cells[(level - 1) * n + i].offered[k] / cell as f64;
                    lost += share * cells[(level - 1) * n + i].lost[k] / cell as f64;
                }
            }
            lost / offered
        };
        (0..self.by_size.len()).map(loss).collect()
    }
}

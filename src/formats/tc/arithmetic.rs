//! A shell's arithmetic on whole numbers, as scripts use it to take a share of a rate.

/// Parentheses are nested no deeper than this.
const MOST_DEPTH: usize = 16;

struct Reader<'a, F> {
    rest: &'a str,
    variable: F,
}

/// The value of `+ - * / %` and parentheses on numbers and variables; `None` for anything else.
pub fn evaluate(text: &str, variable: impl Fn(&str) -> Option<i64>) -> Option<i64> {
    let mut reader = Reader { rest: text, variable };
    reader.sum(0).filter(|_| reader.rest.trim().is_empty())
}

impl<F: Fn(&str) -> Option<i64>> Reader<'_, F> {
    fn take(&mut self, signs: &[char]) -> Option<char> {
        let sign = self.rest.trim_start().chars().next().filter(|sign| signs.contains(sign))?;
        self.rest = &self.rest.trim_start()[1..];
        Some(sign)
    }

    fn sum(&mut self, depth: usize) -> Option<i64> {
        let mut sum = self.product(depth)?;
        while let Some(sign) = self.take(&['+', '-']) {
            let term = self.product(depth)?;
            sum = if sign == '+' { sum.checked_add(term) } else { sum.checked_sub(term) }?;
        }
        Some(sum)
    }

    fn product(&mut self, depth: usize) -> Option<i64> {
        let mut product = self.factor(depth)?;
        while let Some(sign) = self.take(&['*', '/', '%']) {
            let factor = self.factor(depth)?;
            product = match sign {
                '*' => product.checked_mul(factor),
                '/' => product.checked_div(factor),
                _ => product.checked_rem(factor),
            }?;
        }
        Some(product)
    }

    fn factor(&mut self, depth: usize) -> Option<i64> {
        if depth < MOST_DEPTH && self.take(&['(']).is_some() {
            return self.sum(depth + 1).filter(|_| self.take(&[')']).is_some());
        }
        let text = self.rest.trim_start().trim_start_matches(['$', '{']);
        let (word, rest) =
            text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()));
        self.rest = rest.strip_prefix('}').unwrap_or(rest);
        word.parse().ok().or_else(|| (self.variable)(word))
    }
}

#[cfg(test)]
#[test]
fn products_come_first_and_division_rounds_down() {
    let of = |text| evaluate(text, |name| (name == "UP").then_some(225));
    assert_eq!(["9*$UP/10", "(${UP} + 1) * 2", "UP-5*2"].map(of), [Some(202), Some(452), Some(215)]);
    assert_eq!(["1/0", "DOWN", "2**3", "(1"].map(of), [None; 4]);
}

//! The queues of a comparison, side by side.

use super::phrases::{class_names, figure, loss};
use linkq::Answer;
use linkq::wording::short;

pub fn queue_name(place: usize, answer: &Answer) -> String {
    let of_tree = || Some(answer.queue_words()?.rsplit(' ').next()?.to_owned());
    let name = answer.link().discipline().map(|discipline| discipline.name().to_owned()).or_else(of_tree);
    name.filter(|_| place > 0).unwrap_or("present".into())
}

/// A row for each queue and class.
pub fn table(answer: &Answer) -> Option<String> {
    let row = |[queue, class, rest @ ..]: [String; 6]| {
        format!("  {queue:<9} {class:<28}{}\n", rest.map(|cell| format!("{cell:>15}")).concat())
    };
    let heading = row(["queue", "class", "goodput Mbit", "loss", "mean delay ms", "p99 delay ms"].map(String::from));
    // A blank line keeps the table apart from the commands above it, which are to be pasted.
    let mut table = format!("\n{heading}");
    for (place, other) in answer.compared().iter().enumerate() {
        for (class, name) in other.classes().ok()?.iter().zip(class_names(other)) {
            let cell = |name: &str, factor: f64| figure(class, name).map_or("-".into(), |value| short(factor * value));
            let (goodput, mean, late) =
                (cell("goodput_bits_per_second", 1e-6), cell("mean_delay", 1e3), cell("p99_delay", 1e3));
            table += &row([queue_name(place, other), name, goodput, loss(class), mean, late]);
        }
    }
    (!answer.compared().is_empty()).then_some(table)
}

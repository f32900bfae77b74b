//! Threads that the caller lends.

use linkq::{Error, Question};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

fn lent(question: &Question, count: usize, calls: &Arc<AtomicUsize>) -> Question {
    let calls = calls.clone();
    question.clone().with_threads(move |jobs: usize, work: &(dyn Fn() + Sync)| {
        calls.fetch_add(1, Relaxed);
        thread::scope(|scope| {
            (1..jobs.min(count)).for_each(|_| drop(scope.spawn(work)));
            work();
        });
    })
}

#[test]
fn slow_an_answer_is_the_same_on_any_number_of_threads() {
    for words in [
        "rate=10Mbit load=0.8 sizes=imix arrivals=scv:3",
        "rate=10Mbit source=tcp=cubic,flows=3,rtt=30ms",
        "rate=10Mbit source=download source=call compare=on",
        "rate=9Mbit:1s/2Mbit:300ms find=shaper",
        "rate=9Mbit:1s/2Mbit:300ms autorate=1Mbit-10Mbit",
        "down=20Mbit up=4Mbit",
    ] {
        let (question, calls) = (Question::parse(words, None, None).unwrap(), Arc::default());
        let alone = question.answer().unwrap().to_json().unwrap();
        for count in [2, 7] {
            assert!(lent(&question, count, &calls).answer().unwrap().to_json().unwrap() == alone, "{words}");
        }
        assert!(calls.load(Relaxed) > 0, "{words}");
    }
}

#[test]
fn only_the_calling_thread_hears_progress_and_its_word_stops_all() {
    let (question, caller) = (
        Question::parse("rate=1Gbit source=download,flows=9 limit=9ms seconds=900", None, None).unwrap(),
        thread::current().id(),
    );
    let watched = lent(&question, 3, &Arc::default()).with_progress(move |_| {
        assert_eq!(thread::current().id(), caller);
        false
    });
    assert_eq!(watched.answer().err(), Some(Error::Cancelled));
}

//! The words that ping and its like use, in the languages of Windows and of iputils.

/// Parts of the lines that report a lost probe, in lower case. Those with a letter missing also match a legacy code page.
#[rustfmt::skip]
const LOSSES: [&str; 66] = [
    // English, as Windows, iputils, macOS, fping, RouterOS, PsPing and PowerShell have it.
    "timed out", "timeout", "timedout", "unreachable", "general failure", "transmit failed", "ttl expired", "ttlexpired",
    "time to live exceeded", "no answer", "hardware error", "no resources", "filtered", "prohibited", "no route to host",
    // German, French, Spanish, Italian and Portuguese.
    "berschreitung", "nicht erreichbar", "allgemeiner fehler", "bertragung", "attente de la demande", "impossible de joindre",
    "faillance g", "chec de la transmission", "tiempo de espera", "inaccesible", "error general", "richiesta scaduta",
    "non raggiungibile", "errore generale", "tempo limite", "excedeu o tempo", "inacess", "falha geral",
    // Dutch, the Nordic languages, Polish, Czech, Hungarian and Turkish.
    "time-out", "niet bereikbaar", "algemene fout", "tidsgr", "tidsavbrutt", "fik timeout", "aikakatkaistiin", "limit czasu",
    "nieosi", "limit žádosti", "el časový", "dostupný", "idő", "zaman a",
    // Russian, Ukrainian, Chinese, Japanese and Korean.
    "превышен интервал", "недоступ", "общий сбой", "сбой передачи", "перевищено", "请求超时", "无法访问", "一般故障", "传输失败",
    "要求等候逾時", "無法連線", "一般失敗", "タイムアウト", "到達できません", "一般エラー", "요청 시간이 만료", "연결할 수 없습니다", "일반 오류",
    "sendmsg:",
];

pub fn reports_loss(text: &str) -> bool {
    let lower = text.chars().take(300).flat_map(char::to_lowercase).collect::<String>();
    LOSSES.iter().any(|words| lower.contains(words))
}

/// The seconds in the unit that some text starts with, and the bytes of that unit.
pub fn unit_at(text: &str) -> Option<(f64, usize)> {
    #[rustfmt::skip]
    const UNITS: [(&str, f64); 19] = [
        ("msec", 1e-3), ("ms", 1e-3), ("usec", 1e-6), ("us", 1e-6), ("µs", 1e-6), ("μs", 1e-6), ("ns", 1e-9), ("sec", 1.0), ("s", 1.0),
        ("мс", 1e-3), ("мсек", 1e-3), ("мкс", 1e-6), ("毫秒", 1e-3), ("ミリ秒", 1e-3), ("밀리초", 1e-3), ("微秒", 1e-6), ("秒", 1.0),
        ("მწმ", 1e-3),
        // Spanish Windows cuts "ms" short.
        ("m", 1e-3),
    ];
    let is_whole_word = |unit: &str| !text[unit.len()..].starts_with(char::is_alphabetic);
    let starts = |unit: &str| text.get(..unit.len()).is_some_and(|start| start.eq_ignore_ascii_case(unit));
    // Go writes a minute as "1m2.5s".
    let is_minutes = |unit: &str| unit == "m" && text[1..].starts_with(|c: char| c.is_ascii_digit());
    let known = UNITS
        .iter()
        .find(|unit| starts(unit.0) && is_whole_word(unit.0))
        .map(|unit| (if is_minutes(unit.0) { 60.0 } else { unit.1 }, unit.0.len()));
    // In a legacy code page the unit is unreadable, but only Windows writes those, and it counts in milliseconds.
    known.or_else(|| text.starts_with(char::REPLACEMENT_CHARACTER).then_some((1e-3, 3)))
}

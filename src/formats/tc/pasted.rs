//! What a terminal, an editor or a forum puts around the lines of `tc`.

use super::shell::MOST_LINE_BYTES;

pub fn is_tc(word: &str) -> bool {
    word == "tc"
        || word.ends_with("/tc")
        || word.trim_matches(['{', '}', '$']).eq_ignore_ascii_case("tc") && word.starts_with('$')
}

fn starts_command(text: &str) -> bool {
    text.split_whitespace().next().is_some_and(|first| is_tc(first) || ["sudo", "ip"].contains(&first))
}

/// A text with plain ends of lines, and without a terminal's colours.
pub fn plain(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let mut pieces = text.split("\u{1b}[");
    let first = pieces.next().unwrap_or("");
    let after_code = |piece| {
        let rest = str::trim_start_matches(piece, |c: char| c.is_ascii_digit() || ";?".contains(c));
        rest.strip_prefix(|c: char| c.is_ascii_alphabetic()).unwrap_or(rest)
    };
    [first].into_iter().chain(pieces.map(after_code)).collect()
}

/// The command after a prompt such as `root@gw:~# ` or `$ `.
pub fn after_prompt(line: &str) -> Option<&str> {
    if line.split_whitespace().count() == 1 && line.contains('@') && line.trim_end().ends_with(['#', '$']) {
        return Some("");
    }
    let (prompt, command) = line
        .match_indices(['#', '$', '>', '%'])
        .map(|(at, _)| (&line[..at], &line[at + 1..]))
        .find(|(_, command)| starts_command(command))?;
    let is_command = prompt.contains('=') || prompt.split_whitespace().any(is_tc) || prompt.starts_with("# ");
    let is_variable = line[prompt.len()..].starts_with('$') && !command.starts_with(' ') && prompt.is_empty();
    (prompt.split_whitespace().count() <= 3 && !is_command && !is_variable).then_some(command)
}

/// A line without the marks of Markdown around it, or the one command that a sentence quotes.
pub fn unquoted(line: &str) -> &str {
    let bare = line.trim().trim_start_matches("> ");
    if let [before, quoted, _] = Vec::from_iter(bare.splitn(4, '`'))[..]
        && starts_command(quoted)
        && !before.contains(['#', '='])
        && !before.split_whitespace().any(is_tc)
    {
        return quoted;
    }
    match bare.strip_prefix('`') {
        Some(_) if bare.starts_with("```") && !bare[3..].contains(' ') => "",
        Some(_) => bare.trim_matches('`'),
        None if line.trim_start().starts_with("> ") => &line.trim_start()[2..],
        None if bare.matches('`').count() % 2 == 1 => line.trim_end().trim_end_matches('`'),
        None => line,
    }
}

/// The first line with those that a backslash joins to it, and the rest.
pub fn joined(mut rest: &str) -> (String, &str) {
    let mut whole = String::new();
    loop {
        let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
        let start = line.trim_end().strip_suffix('\\').filter(|_| whole.len() <= MOST_LINE_BYTES);
        whole.extend([start.unwrap_or(line), " "]);
        rest = after;
        if start.is_none() || rest.is_empty() {
            return (whole, rest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prompt_is_told_from_a_comment_and_from_a_variable() {
        for line in ["root@gw:~# tc q", "[me@gw ~]$ tc q", "$ tc q", "gw ~ # tc q", "# tc q"] {
            assert_eq!(after_prompt(line), Some(" tc q"), "{line}");
        }
        assert_eq!(["$tc q", "tc q # tc q", "X=1 # tc q", "tc q"].map(after_prompt), [None; 4]);
    }

    #[test]
    fn colours_and_sentences_fall_away() {
        assert_eq!(plain("\u{1b}[1;32mqdisc\u{1b}[0m tbf\r\n"), "qdisc tbf\n");
        assert_eq!(["I ran `tc q` once.", "R=`tc q`"].map(unquoted), ["tc q", "R=`tc q`"]);
    }
}

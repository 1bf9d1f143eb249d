//! Splitting a table as people type it into rows of trimmed cells.
//!
//! A CSV library would refuse such text, or lose count of its lines. Here a quotation mark is
//! special only at the start of a cell, so `45°57'42"N` needs none around it; blank rows vanish;
//! and every row keeps the number of its line.

use std::borrow::Cow;
use std::fmt::Write;

/// What parts the cells of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    /// An ASCII character.
    Mark(u8),
    /// A run of blanks that is at least so long, or has a tab.
    Blanks(usize),
}

/// What a record is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Row = 0,
    Comment = 1,
    /// A row in which a quotation mark opens a cell and none closes it.
    Unclosed = 2,
}

const COMMENT_MARKS: [&str; 5] = ["#", "%", "!", "//", "```"];

/// Reads the records of a text one by one.
pub struct Records<'a> {
    rest: &'a str,
    line: usize,
    separator: Separator,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self {
            rest: text,
            line: 1,
            separator,
        }
    }

    /// Puts the cells of the next record that is not blank in `cells`; gives its line and kind.
    pub fn read(&mut self, cells: &mut Vec<Cow<'a, str>>) -> Option<(usize, Kind)> {
        while !self.rest.is_empty() {
            cells.clear();
            let line = self.line;
            self.skip_padding();
            let comment = COMMENT_MARKS.iter().any(|mark| self.rest.starts_with(mark));
            let mut kind = if comment { Kind::Comment } else { Kind::Row };
            loop {
                let opens = kind == Kind::Row && self.rest.starts_with('"');
                let quoted = if opens { self.quoted() } else { None };
                if opens && quoted.is_none() {
                    kind = Kind::Unclosed;
                }
                cells.push(quoted.unwrap_or_else(|| self.bare().into()));
                if !self.pass_separator(kind) {
                    break;
                }
            }
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
            self.line += 1;
            if cells.iter().any(|cell| !cell.is_empty()) {
                return Some((line, kind));
            }
        }
        None
    }

    fn is_padding(&self, letter: char) -> bool {
        let parts = matches!(self.separator, Separator::Mark(mark) if char::from(mark) == letter);
        letter.is_whitespace() && letter != '\n' && !parts
    }

    fn skip_padding(&mut self) {
        self.rest = self.rest.trim_start_matches(|c| self.is_padding(c));
    }

    /// Moves to the next cell, if the line has one.
    fn pass_separator(&mut self, kind: Kind) -> bool {
        self.skip_padding();
        match (self.separator, self.rest.as_bytes()) {
            (_, [] | [b'\n', ..]) => false,
            (Separator::Blanks(_), [b'#', b' ', ..]) => kind == Kind::Comment,
            (Separator::Blanks(_), _) => true,
            (Separator::Mark(mark), [first, ..]) => {
                self.rest = &self.rest[usize::from(*first == mark)..];
                self.skip_padding();
                true
            }
        }
    }

    /// Whether a cell cannot go on into `text`.
    fn ends_cell(&self, text: &[u8]) -> bool {
        match (self.separator, text) {
            (_, [] | [b'\n', ..]) | (Separator::Blanks(_), [b'\t', ..]) => true,
            (Separator::Mark(mark), [first, ..]) => *first == mark,
            (Separator::Blanks(run), _) => text.iter().take(run).all(u8::is_ascii_whitespace),
        }
    }

    fn bare(&mut self) -> &'a str {
        let bytes = self.rest.as_bytes();
        let end = (0..bytes.len()).find(|&at| self.ends_cell(&bytes[at..]));
        let (cell, rest) = self.rest.split_at(end.unwrap_or(bytes.len()));
        self.rest = rest;
        cell.trim_end()
    }

    /// The cell that the quotation mark at hand opens; none if nothing closes it.
    fn quoted(&mut self) -> Option<Cow<'a, str>> {
        let inside = &self.rest[1..];
        let (mut from, mut breaks) = (0, 0);
        loop {
            let mark = from + inside[from..].find('"')?;
            breaks += inside[from..mark].matches('\n').count();
            let after = &inside[mark + 1..];
            let unpadded = after.trim_start_matches(|c| self.is_padding(c));
            if after.starts_with('"') {
                from = mark + 2;
            } else if self.ends_cell(after.as_bytes()) || self.ends_cell(unpadded.as_bytes()) {
                (self.rest, self.line) = (after, self.line + breaks);
                let cell = inside[..mark].trim();
                return Some(match from {
                    0 => cell.into(),
                    _ => cell.replace("\"\"", "\"").into(),
                });
            } else if breaks == 0 {
                // A lone mark within the line is a sign for seconds of arc.
                from = mark + 1;
            } else {
                return None;
            }
        }
    }
}

/// Parts the cells that [`tidy`] writes.
pub const CELL_END: char = '\x1f';
/// Ends its rows.
pub const ROW_END: char = '\x1e';

/// The records from `first_line` on, as text that needs no quoting. Each row has its line, its
/// kind, its number of cells, and then exactly `width` cells. Empty cells beyond `width` do not
/// count. `text` must hold neither [`CELL_END`] nor [`ROW_END`].
pub fn tidy(text: &str, separator: Separator, first_line: usize, width: usize) -> String {
    let mut records = Records::new(text, separator);
    let (mut tidied, mut cells) = (String::with_capacity(text.len()), Vec::new());
    while let Some((line, kind)) = records.read(&mut cells) {
        if line < first_line {
            continue;
        }
        while cells.len() > width && cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        let (kind, count) = (kind as u8, cells.len());
        // Writing to a string cannot fail.
        let _ = write!(tidied, "{line}{CELL_END}{kind}{CELL_END}{count}");
        for column in 0..width {
            tidied.push(CELL_END);
            tidied.push_str(cells.get(column).map_or("", |cell| cell));
        }
        tidied.push(ROW_END);
    }
    tidied
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, separator: Separator) -> String {
        let tidied = tidy(text, separator, 1, 2);
        tidied.replace(CELL_END, "|").replace(ROW_END, "/")
    }

    #[test]
    fn rows_keep_their_lines() {
        let text = "a , \"b,\n\"\"c\"\"\" \n\n,,\n# note\n1°2'3\"N,x,,\n\"open,y";
        assert_eq!(
            shown(text, Separator::Mark(b',')),
            "1|0|2|a|b,\n\"c\"/5|1|1|# note|/6|0|2|1°2'3\"N|x/7|2|2|\"open|y/"
        );
    }

    #[test]
    fn blanks_part_cells() {
        let text = " \"St Paul\"  1 # note\r\nSt Paul\t2";
        let (narrow, wide) = (Separator::Blanks(1), Separator::Blanks(2));
        assert_eq!(shown(text, narrow), "1|0|2|St Paul|1/2|0|3|St|Paul/");
        assert_eq!(shown(text, wide), "1|0|2|St Paul|1 # note/2|0|2|St Paul|2/");
    }
}

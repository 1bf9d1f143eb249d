//! Numbers between blanks, wrapped freely: the body of every text grid.

use crate::Fault;
use crate::words::parse_lines;

/// The numbers in `text`, which starts on `first_line`, and the line on which it ends.
pub fn parse(text: &[u8], first_line: usize) -> Result<(Vec<f64>, usize), Fault> {
    let (lots, next_line) = parse_lines(text, first_line, |mut words, _, numbers| {
        while words.any_left() {
            numbers.push(words.number()?);
        }
        Ok(())
    })?;
    Ok((lots.concat(), next_line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_fortran_and_plain_numbers() {
        let parsed = parse(b" 1 -.5D+01\r\n\n+2.e-1\t3d0", 4);
        assert_eq!(parsed, Ok((vec![1.0, -5.0, 0.2, 3.0], 6)));
    }

    #[test]
    fn reports_the_first_fault_of_a_long_text() {
        let text = ["1.5 2.5\n".repeat(50_000), "1.5x\n".into()].concat();
        let fault = parse(text.repeat(3).as_bytes(), 1).unwrap_err();
        assert_eq!(fault.to_string(), "line 50001: '1.5x' is not a number");
    }
}

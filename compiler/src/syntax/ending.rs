//! Finds where a statement ends. A `?` ends a question, and is also the bitwise or.

use super::lexer::{Lexer, Token};

/// What the tokens of a statement have shown so far.
#[derive(Default)]
pub struct Ending {
    open_parentheses: usize,
    /// Whether it has a token that no question has.
    is_rule: bool,
    /// Whether it is a weak constraint, whose weight follows its full stop.
    is_weak: bool,
    follows_function: bool,
    /// Whether its last literal has a comparison.
    compares: bool,
    /// Whether its last token is a number or a variable, which is no formula by itself.
    follows_value: bool,
}

impl Ending {
    /// Takes the token that `lexer` has just read. Returns its mark, if it is the statement's last.
    pub fn after(&mut self, token: &Token, lexer: &Lexer) -> Option<char> {
        match token {
            Token::WeakIf => (self.is_rule, self.is_weak) = (true, true),
            Token::Mark('.') if self.is_weak && matches!(lexer.clone().next(), None | Some((Token::Mark('['), _))) => {}
            Token::Mark(']') if self.is_weak => return Some('.'),
            Token::Mark('.') => return Some('.'),
            Token::Mark('?') if self.is_whole_formula() || lexer.clone().next().is_none() => return Some('?'),
            Token::Mark('(') => self.open_parentheses += 1,
            Token::Mark('{') if self.follows_function => self.open_parentheses += 1,
            Token::Mark(')' | '}') => self.open_parentheses = self.open_parentheses.saturating_sub(1),
            Token::If | Token::Directive(_) | Token::Mark('{') => self.is_rule = true,
            _ if self.open_parentheses > 0 => {}
            Token::Equal | Token::Comparison(_) => self.compares = true,
            Token::Mark(',' | ';') | Token::Arrow | Token::Name("and" | "or") if self.follows_value => {
                self.compares = false
            }
            _ => {}
        }
        self.follows_function = matches!(token, Token::Function(_));
        self.follows_value = matches!(token, Token::Variable(_) | Token::Integer(_) | Token::Decimal(_));
        None
    }

    fn is_whole_formula(&self) -> bool {
        !self.is_rule && self.open_parentheses == 0 && (self.compares || !self.follows_value)
    }
}

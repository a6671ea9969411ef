//! Formulas in `x`, `y`, `z` and other names, with the precedence of mathematics: `-x^2` is `-(x^2)`.

use std::str::FromStr;

use meshfree::pde::{Function, Point};

use crate::failure::Failure;

/// Far above a typed formula, and far below what would exhaust the stack.
const MAX_PARTS: usize = 1000;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 18] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("sign", f64::signum),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
];
const BINARY: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("hypot", f64::hypot),
    ("min", f64::min),
    ("max", f64::max),
    ("pow", f64::powf),
];
/// Each operator with its precedence. Powers group from the right.
const OPERATORS: [(&str, u8, Binary); 8] = [
    ("**", 4, f64::powf),
    ("^", 4, f64::powf),
    ("*", 3, |a, b| a * b),
    ("/", 3, |a, b| a / b),
    ("+", 2, |a, b| a + b),
    ("-", 2, |a, b| a - b),
    ("<", 1, |a, b| f64::from(a < b)),
    (">", 1, |a, b| f64::from(a > b)),
];

#[derive(Debug, Clone)]
pub(crate) enum Expression {
    Number(f64),
    Axis(usize),
    /// Any other name, and its place in the list that it was [`bound`](Self::bound) to.
    Name(String, usize),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<[Self; 2]>),
}

impl Expression {
    /// `named` gives the value of each name by its place.
    pub(crate) fn at(&self, point: Point, named: &dyn Fn(usize) -> f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Axis(axis) => point[*axis],
            Self::Name(_, place) => named(*place),
            Self::Unary(function, inner) => function(inner.at(point, named)),
            Self::Binary(function, pair) => {
                function(pair[0].at(point, named), pair[1].at(point, named))
            }
        }
    }

    /// The names that it uses besides the coordinates, each once.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut names = match self {
            Self::Number(_) | Self::Axis(_) => Vec::new(),
            Self::Name(name, _) => vec![&**name],
            Self::Unary(_, inner) => inner.names(),
            Self::Binary(_, pair) => [pair[0].names(), pair[1].names()].concat(),
        };
        names.sort_unstable();
        names.dedup();
        names
    }

    /// This expression with each name given its place in this list, which must have it.
    pub(crate) fn bound(&self, known: &[&str]) -> Result<Self, Failure> {
        Ok(match self {
            Self::Name(name, _) => {
                let unknown = || {
                    let others =
                        known.iter().copied().filter(|name| !["x", "y", "z"].contains(name));
                    let names: Vec<&str> = ["x", "y", "z"]
                        .into_iter()
                        .chain(others)
                        .chain(["pi", "e"])
                        .chain(UNARY.map(|own| own.0))
                        .chain(BINARY.map(|own| own.0))
                        .collect();
                    Failure::input(format!(
                        "bad expression: `{name}` is unknown; use {}",
                        names.join(", ")
                    ))
                };
                Self::Name(
                    name.clone(),
                    known.iter().position(|own| own == name).ok_or_else(unknown)?,
                )
            }
            Self::Unary(function, inner) => Self::Unary(*function, Box::new(inner.bound(known)?)),
            Self::Binary(function, pair) => {
                Self::Binary(*function, Box::new([pair[0].bound(known)?, pair[1].bound(known)?]))
            }
            plain => plain.clone(),
        })
    }

    /// It as a function of the coordinates, which must be all that it uses.
    pub(crate) fn of_position(&self) -> Result<impl Fn(Point) -> f64 + use<>, Failure> {
        let bound = self.bound(&[])?;
        Ok(move |point| bound.at(point, &|_| f64::NAN))
    }

    fn is_constant(&self) -> bool {
        match self {
            Self::Number(_) => true,
            Self::Axis(_) | Self::Name(..) => false,
            Self::Unary(_, inner) => inner.is_constant(),
            Self::Binary(_, pair) => pair.iter().all(Self::is_constant),
        }
    }

    /// It as a function of the coordinates and the time `t`.
    pub(crate) fn function(&self) -> Result<Function<'static>, Failure> {
        let bound = self.bound(&["t"])?;
        Ok(if bound.is_constant() {
            bound.at([0.0; 3], &|_| f64::NAN).into()
        } else if bound.names().is_empty() {
            Function::of_position(self.of_position()?)
        } else {
            Function::of_time(move |point, time| bound.at(point, &|_| time))
        })
    }
}

/// `PART=EXPR`, or `PART=EXPR,EXPR`.
#[derive(Debug, Clone)]
pub(crate) struct OnPart {
    pub(crate) part: String,
    pub(crate) expressions: Vec<Expression>,
}

impl FromStr for OnPart {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let (part, rest) =
            text.split_once('=').ok_or("give a part of the boundary, `=`, and an expression")?;
        Ok(Self { part: part.trim().to_owned(), expressions: rest.parse::<Expressions>()?.0 })
    }
}

impl OnPart {
    /// One expression, which is for `all` unless it follows a name.
    pub(crate) fn or_all(text: &str) -> Result<Self, String> {
        let (part, rest) = text.split_once('=').unwrap_or(("all", text));
        Ok(Self { part: part.trim().to_owned(), expressions: vec![rest.parse()?] })
    }
}

/// `EXPR,EXPR,...`.
#[derive(Debug, Clone)]
pub(crate) struct Expressions(pub(crate) Vec<Expression>);

impl FromStr for Expressions {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let mut depth = 0;
        let parts = text.split(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        });
        parts.map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

struct Parser<'a> {
    rest: &'a str,
    parts: usize,
}

impl Parser<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.take(token) {
            Ok(())
        } else {
            Err(format!("expected `{token}` before `{}`", self.rest))
        }
    }

    /// Terms joined by operators of at least this precedence.
    fn chain(&mut self, least: u8) -> Result<Expression, String> {
        let mut left = self.term()?;
        while let Some(&(token, precedence, function)) = OPERATORS
            .iter()
            .find(|operator| self.rest.trim_start().starts_with(operator.0))
            .filter(|operator| operator.1 >= least)
        {
            self.take(token);
            left = Expression::Binary(
                function,
                Box::new([left, self.chain((precedence + 1).min(4))?]),
            );
        }
        Ok(left)
    }

    fn term(&mut self) -> Result<Expression, String> {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Err(format!("it has over {MAX_PARTS} parts; shorten it"));
        } else if self.take("-") {
            return Ok(Expression::Unary(|x| -x, Box::new(self.chain(4)?)));
        } else if self.take("+") {
            return self.chain(4);
        } else if self.take("(") {
            return self.chain(0).and_then(|inner| self.expect(")").map(|()| inner));
        }
        let text = self.rest.trim_start();
        let mut ends = (1..=text.len().min(40)).rev().filter(|&end| {
            text.is_char_boundary(end) && text.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        });
        if let Some((end, number)) = ends.find_map(|end| Some((end, text[..end].parse().ok()?))) {
            self.rest = &text[end..];
            return Ok(Expression::Number(number));
        }
        let name;
        (name, self.rest) = text
            .split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        if let Some(&(_, function)) = UNARY.iter().find(|known| known.0 == name) {
            let inner = self.expect("(").and_then(|()| self.chain(0))?;
            return self.expect(")").map(|()| Expression::Unary(function, Box::new(inner)));
        } else if let Some(&(_, function)) = BINARY.iter().find(|known| known.0 == name) {
            let pair = [
                self.expect("(").and_then(|()| self.chain(0))?,
                self.expect(",").and_then(|()| self.chain(0))?,
            ];
            return self.expect(")").map(|()| Expression::Binary(function, Box::new(pair)));
        }
        match name {
            "x" | "y" | "z" => Ok(Expression::Axis(usize::from(name.as_bytes()[0] - b'x'))),
            "pi" => Ok(Expression::Number(std::f64::consts::PI)),
            "e" => Ok(Expression::Number(std::f64::consts::E)),
            "" => Err(format!("expected a number, a name or `(` before `{}`", self.rest)),
            _ if self.rest.trim_start().starts_with('(') => Err(format!(
                "`{name}` is unknown; the functions are {}, {}",
                UNARY.map(|known| known.0).join(", "),
                BINARY.map(|known| known.0).join(", ")
            )),
            _ => Ok(Expression::Name(name.to_owned(), 0)),
        }
    }
}

impl FromStr for Expression {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let mut parser = Parser { rest: text, parts: 0 };
        let expression = parser.chain(0).map_err(|problem| format!("bad expression: {problem}"))?;
        if parser.rest.trim().is_empty() {
            Ok(expression)
        } else {
            Err(format!(
                "bad expression: expected an operator such as `*` before `{}`",
                parser.rest.trim()
            ))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Expression;

    #[test]
    fn precedence_is_that_of_mathematics() {
        for (text, value) in [
            ("-x^2", -4.0),
            ("2**y^2 / -x", -256.0),
            ("x - y - z*1e-1", -1.5),
            ("max(x, y) * (z > 4) + sin(0)", 3.0),
            ("2^-1", 0.5),
        ] {
            assert_eq!(
                text.parse::<Expression>().unwrap().at([2.0, 3.0, 5.0], &|_| 0.0),
                value,
                "{text}"
            );
        }
        for text in ["", "2x", "sin x", "(x", "w", "x +", &"(".repeat(100_000)] {
            assert!(!text.parse::<Expression>().is_ok_and(|parsed| parsed.bound(&[]).is_ok()));
        }
    }
}

//! Opens the XML safely, and says what a file is if it is not SBML.

use crate::refusal::Refusal;
use roxmltree::{Document, Error, Node};

const MAX_DEPTH: usize = 2000;
const DOWNLOAD: &str = "download the SBML file itself again; on BioModels it is under Files";

pub struct Xml<'t> {
    pub document: Document<'t>,
    line_starts: Vec<usize>,
}

/// Whether the text is meant as XML. No `.hyb` model starts that way.
pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// A document type is never read, so no entity is fetched or expanded.
pub fn parse(text: &str) -> Result<Xml<'_>, Refusal> {
    let refuse = |reason: &str, hint| Refusal { reason: reason.to_owned(), hint };
    let head = text[..text.floor_char_boundary(2000)].to_lowercase();
    if (head.contains("<!doctype html") || head.contains("<html")) && !head.contains("<sbml") {
        return Err(refuse("it is a web page, not SBML", DOWNLOAD));
    }
    if !is_xml(text) {
        return Err(refuse(
            if text.trim().is_empty() { "it is empty" } else { "it is not XML, so it is not SBML" },
            DOWNLOAD,
        ));
    }
    if depth(text) > MAX_DEPTH {
        return Err(refuse("its elements are nested more than 2,000 deep", "that is the limit"));
    }
    let blank = text.len() - text.trim_start().len();
    let document = Document::parse(&text[blank..]).map_err(|error| match error {
        Error::DtdDetected => refuse(
            "it has a document type declaration, which SBML does not use",
            "remove the <!DOCTYPE …>: entities are never expanded or fetched",
        ),
        _ if text.contains("<sbml") && !text.contains("</sbml") => {
            refuse("it ends before `</sbml>`, so it has been cut short", DOWNLOAD)
        }
        _ => refuse(&format!("it is not well-formed XML: {error}"), DOWNLOAD),
    })?;
    match document.root_element().tag_name().name() {
        "sbml" => Ok(Xml {
            document,
            line_starts: text
                .match_indices('\n')
                .map(|(index, _)| (index + 1).saturating_sub(blank))
                .collect(),
        }),
        other => Err(refuse(
            &format!("it is XML, but a <{other}> and not SBML"),
            "export the model as SBML Level 2 or 3",
        )),
    }
}

/// At least the deepest nesting of elements.
fn depth(text: &str) -> usize {
    let (mut rest, mut depth, mut deepest) = (text, 0usize, 0);
    while let Some((_, tag)) = rest.split_once('<') {
        let closer = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")]
            .into_iter()
            .find(|(opener, _)| tag.starts_with(opener));
        if let Some((_, closer)) = closer {
            rest = tag.split_once(closer).unwrap_or_default().1;
            continue;
        }
        let mut quote = None;
        let end = tag.find(|character| {
            quote = if quote == Some(character) {
                None
            } else {
                quote.or(Some(character).filter(|mark| matches!(mark, '"' | '\'')))
            };
            quote.is_none() && character == '>'
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        depth = if inside.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!inside.ends_with('/'))
        };
        (rest, deepest) = (after, deepest.max(depth));
    }
    deepest
}

impl Xml<'_> {
    pub fn line(&self, node: Node) -> u32 {
        self.line_starts.partition_point(|start| *start <= node.range().start) as u32 + 1
    }
}

pub fn elements<'a, 't>(node: Node<'a, 't>) -> impl Iterator<Item = Node<'a, 't>> {
    node.children().filter(Node::is_element)
}

pub fn child<'a, 't>(node: Node<'a, 't>, name: &str) -> Option<Node<'a, 't>> {
    elements(node).find(|child| child.tag_name().name() == name)
}

/// The items of a `listOf…`.
pub fn list<'a, 't>(node: Node<'a, 't>, name: &'a str) -> impl Iterator<Item = Node<'a, 't>> {
    let lists = elements(node).filter(move |child| {
        child.tag_name().name() == name && child.tag_name().namespace() == node.tag_name().namespace()
    });
    let items = lists
        .flat_map(elements)
        .filter(move |item| item.tag_name().namespace() == node.tag_name().namespace());
    items.filter(|item| !matches!(item.tag_name().name(), "notes" | "annotation"))
}

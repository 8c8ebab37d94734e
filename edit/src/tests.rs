use super::*;

#[test]
fn a_value_finds_its_place_however_the_case_is_laid_out() {
    for (text, assignment, expected) in [
        ("a = 1 # one\n", "a=9", "a = 9 # one\n"),
        ("a = 1\n", "a=2 cP", "a = \"2 cP\"\n"),
        ("a = [\n  1,\n  2,\n]\n", "a.2=9", "a = [\n  1,\n  9,\n]\n"),
        ("[t] # table\nx = 1\n", "t.a=9", "[t] # table\nx = 1\na = 9\n"),
        ("[t]\nx = 1\n", "t.u.a=9", "[t]\nx = 1\nu.a = 9\n"),
        ("[s]\ny = 2\n[t]\nx = [\n1]\n[t.u]\nz = 3", "t=9", "t = 9\n[s]\ny = 2\n"),
        ("[t]\nu.x = 1\nu.y = 1\nv = 2\n", "t.u={ z = 9 }", "[t]\nu = { z = 9 }\nv = 2\n"),
        ("[t]\n# Mine\n[t.u]\nx = 1\n[v]\n", "t.u={ z = 9 }", "[t]\n# Mine\n[t.u]\nz = 9\n[v]\n"),
        ("[[f.p]]\nx = 1\n[[f.p]]\nx = 2\n", "f.p=[{ x = 9 }]", "[[f.p]]\nx = 9\n"),
        ("# About\n[t]\n", "u.a=9", "# About\n[t]\n\n[u]\na = 9\n"),
        ("[[p]]\nname = 'w'\n[[p]]\nname = 'o'\n", "p.o.a=9", "[[p]]\nname = 'w'\n[[p]]\nname = 'o'\na = 9\n"),
    ] {
        assert_eq!(assigned(text, &[assignment]).unwrap(), expected);
    }
}

#[test]
fn a_value_within_braces_reads_back() {
    for text in ["t = {}", "t = { x = 1 }", "t = { u.x = 1 }", "t = { u = { a = 1 } }", "t.u.x = 1"] {
        let edited = Document::parse(&assigned(text, &["t.u.a=9"]).unwrap()).unwrap();
        assert_eq!(edited.root()["t"]["u"]["a"].as_integer(), Some(9), "{text}");
    }
}

#[test]
fn a_key_with_no_place_is_refused() {
    for (text, assignment) in
        [("[[p]]\nx = 1\n", "p.1=9"), ("a = [1]\n", "a.2=9"), ("a = 1\n", "a.b=9"), ("a =", "a=9")]
    {
        assert!(assigned(text, &[assignment]).is_err(), "{assignment}");
    }
}

#[test]
fn what_is_pushed_and_removed_leaves_the_text_as_it_was() {
    for text in ["a = 1\n", "[[r]]\nx = 1 # mine\n\n[t]\ny = 2\n", "r = [{ x = 1 }]\n"] {
        let mut document = Document::parse(text).unwrap();
        document.push("r", "{ name = 'new', x = 2 }".parse().unwrap()).unwrap();
        let mut document = Document::parse(&document.to_string()).unwrap();
        assert!(document.to_string().contains("new"));
        document.remove("r.new");
        document.remove("absent.key");
        assert_eq!(document.to_string(), text);
    }
}

//! Tests of encodings, and of places in sources.

use super::*;

#[test]
fn each_encoding_decodes_and_encodes_back() {
    let utf16 = |is_big_endian, is_marked| Encoding::Utf16 { is_big_endian, is_marked };
    let text = "(é 😀)\r\n";
    assert_eq!(utf16(false, true).encode("a"), [0xff, 0xfe, b'a', 0]);
    let others = [utf16(true, true), utf16(false, true)];
    for encoding in [Encoding::Utf8, Encoding::MarkedUtf8].into_iter().chain(others) {
        assert_eq!(decode(&encoding.encode(text)), Ok((text.into(), encoding)));
    }
}

#[test]
fn undecodable_bytes_are_placed_and_named() {
    let message = |bytes| decode(bytes).unwrap_err().message;
    assert_eq!(message(b"a\r\ncaf\xe9 x"), "it is not UTF-8: byte 0xE9 at line 2, column 4");
    assert_eq!(message(b"\xff\xfea\0b"), "it is not UTF-16LE: byte 0x62 at line 1, column 2");
    assert_eq!(
        message(b"\xfe\xff\0a\xd8\0\0b"),
        "it is not UTF-16BE: bytes 0xD8 0x00 at line 1, column 2"
    );
    assert_eq!(message(b"\xff\xfe\0\0"), "it is in UTF-32, not UTF-8");
}

#[test]
fn utf16_needs_its_mark() {
    for (is_big_endian, column) in [(true, 1), (false, 2)] {
        let bytes = Encoding::Utf16 { is_big_endian, is_marked: false }.encode("(é)");
        let place = format!("no byte-order mark: byte 0x00 at line 1, column {column}");
        assert!(decode(&bytes).unwrap_err().message.ends_with(&place));
    }
    assert_eq!(decode(b"(f \"\0\")").unwrap().0, "(f \"\0\")");
}

#[test]
fn any_name_comes_back_from_its_string() {
    let pieces: [&[u8]; 9] = [
        b"a",
        b"\xe9",
        "é".as_bytes(),
        b"\xc3",
        b"\xa9",
        "\u{fffd}".as_bytes(),
        "\u{10fee9}".as_bytes(),
        "\u{10fe2f}".as_bytes(),
        b"\xf4\x8f",
    ];
    for index in 0..pieces.len().pow(3) {
        let name = [index % 9, index / 9 % 9, index / 81].map(|at| pieces[at]).concat();
        assert_eq!(os_text::to_bytes(&os_text::from_bytes(&name)), name);
    }
    assert_eq!(os_text::from_bytes(b"caf\xe9 \xc3\xa9"), "caf\u{10fee9} é");
}

#[test]
fn reading_names_the_file_and_the_cause() {
    let missing = Source::read(Path::new("no such.stk")).unwrap_err();
    assert_eq!(missing.message, "cannot read `no such.stk`: no such file");
    let endless = Source::from_reader(FileId::of(Path::new("big")), std::io::repeat(b' '));
    assert_eq!(endless.unwrap_err().message, "cannot read `big`: it is over the limit of 64 MiB");
    let boot = Source::read(&Path::new(STANDARD_FOLDER).join("boot.stk")).unwrap();
    assert_eq!(Some(&*boot.text), stklos_lib::file("boot.stk"));
}

#[test]
fn positions_in_each_unit() {
    let text = "é\r\nb\r😀éx\n";
    let index = LineIndex::new(text);
    assert_eq!((index.line(text.len()), &text[index.line_range(1)]), (3, "b"));
    let x = text.find('x').unwrap();
    for (unit, column) in
        [(ColumnUnit::Bytes, 6), (ColumnUnit::Characters, 2), (ColumnUnit::Utf16, 3)]
    {
        assert_eq!(index.position(x, unit), Position { line: 2, column });
        assert_eq!(index.offset(Position { line: 2, column }, unit), x);
        assert_eq!(index.offset(Position { line: 0, column: u32::MAX }, unit), 2);
        assert_eq!(index.offset(Position { line: 9, column: 0 }, unit), text.len());
    }
    assert_eq!(index.offset(Position { line: 2, column: 1 }, ColumnUnit::Utf16), 6);
    assert_eq!(index.position(3, ColumnUnit::Utf16), Position { line: 0, column: 1 });
}

import fc from 'fast-check'

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const START_TAG = /<([^\s<>/!?]+)([^<>]*?)(\/?)>/g
const LEAF = /<([^\s<>/!?]+)([^<>/]*)>([^<]*)<\/\1>/g
const ELEMENT = /<([^\s<>/!?]+)[^<>]*(?:\/>|>[^]*?<\/\1>)/g

const TEXTS = [
  ...[
    '',
    ' ',
    '\n',
    '0',
    '-0',
    '007',
    '+1',
    '1.',
    '.5',
    '-',
    '1.2.3',
    '1e3',
    ' 2 ',
    '0.1',
    '4.35',
    '0.0000001',
  ],
  ...[
    '123456789012345',
    '0.123456789012345',
    '9007199254740993',
    '1234567890.1234567',
    'true',
    'TRUE',
    'falsey',
  ],
  ...[
    '2024-05-06',
    '2024-05-06Z',
    '2024-05-06T24:00:00Z',
    '2024-05-06T10:00:00',
    '01/02/2024',
    ' a ',
    'fixed',
  ],
  ...[
    'Müller &amp; Söhne',
    '&lt;&#x41;&#13;',
    'a\r\nb\rc\td',
    '\uFFFD😀',
    ']]',
    '1<![CDATA[2\r]]>3',
    'a<!--b-->c',
  ],
]
const ATTRIBUTES = [
  ...['x="1"', "id = '\t2\r\n&#10;'", 'a="1" a="2"', 'xml:lang="de"', 'é="é"', '_x0041_="1"', 'o:a="1"'],
  ...['xmlns:o="urn:o" o:id="1" y="2"', 'xmlns:o="urn:o" o:a="1" a="2"', 'xmlns="urn:n"', 'xmlns=""'],
  ...['xmlns:p="urn:o"', `${XSI} xsi:nil="1"`, `${XSI} xsi:nil="false"`, `${XSI} xsi:type="T"`],
]
const UNKNOWN_CONTENT = [
  ...[
    '<x>1</x>',
    '<x/><x a="1"> </x><x a="1">\n</x>',
    '<x><y>1</y> <y/></x>',
    '<x>a<y/></x>',
    '<item>1</item>',
  ],
  ...['<x><a>1</a></x>', '<o:a xmlns:o="urn:o">1</o:a>', '<o:b xmlns:o="urn:o" href="h"/>', '<__proto__/>'],
  ...['<constructor><prototype/></constructor>', '<toString/>', '<!-- é -->', '<?pi?>', '<![CDATA[ ]]>', 'x'],
]

/** Changes one match of a pattern. `where` selects the match. */
function changeOneMatch(text, pattern, where, change) {
  const matches = [...text.matchAll(pattern)]
  const match = matches[where % matches.length]
  return match
    ? text.slice(0, match.index) + change(...match) + text.slice(match.index + match[0].length)
    : text
}

const pickFrom = (list, which) => list[which % list.length]

/** Ways in which another program might write the same document, or a similar one. */
const variations = [
  (text, _, which) =>
    text.replace(/(<\/[^<>]+>|\/>)(?=<)|>(?=<[^/])/g, `$&${pickFrom(['\n  ', '\r\n\t', ' '], which)}`),
  (text) => text.replace(/<([^\s<>/]+)([^<>]*)><\/\1>/g, '<$1$2/>'),
  (text) =>
    text.replace(/<(\/?)([^\s<>/:!?]+)(?=[\s/>])/g, '<$1d:$2').replace(/<d:[^\s/>]+/, '$& xmlns:d="urn:n"'),
  (text) => text.replace(/<[^\s<>/!?]+/, '$& xmlns="urn:d"'),
  (text) => text.replace(/^<\?xml.*?\?>/, ''),
  (text, _, which) =>
    text.replace('?>', pickFrom(['?>\r\n<!-- é -->\n', '?><?pi >?>', '?><!DOCTYPE a SYSTEM "a">'], which)),
  (text, _, which) => text + pickFrom(['\r\n', '<!-- end -->\n', '<a/>'], which),
  (text, where) => changeOneMatch(text, /<\/[^<>]+/g, where, (tag) => `${tag}\n`),
  (text, where) =>
    changeOneMatch(
      text,
      /(<([^\s<>]+)>[^<]*<\/\2>)(<([^\s<>]+)>[^]*?<\/\4>)/g,
      where,
      (_, a, __, b) => b + a,
    ),
  (text, where) => changeOneMatch(text, LEAF, where, () => ''),
  (text, where) => changeOneMatch(text, LEAF, where, (leaf) => leaf + leaf),
  (text, where) =>
    changeOneMatch(
      text,
      /(?<=>)<([^\s<>/]+)>[^]*?<\/\1>/g,
      where,
      (each, name) => `<${name} ${XSI} xsi:nil="true"/>`,
    ),
  (text, where) =>
    changeOneMatch(text, LEAF, where, (_, name, rest, own) => `<${name}${rest}><![CDATA[${own}]]></${name}>`),
  (text, where, which) =>
    changeOneMatch(
      text,
      LEAF,
      where,
      (_, name, rest) => `<${name}${rest}>${pickFrom(TEXTS, which)}</${name}>`,
    ),
  (text, where, which) => changeOneMatch(text, /(?<= [^\s:=]+=")[^"]*/g, where, () => pickFrom(TEXTS, which)),
  (text, where, which) =>
    changeOneMatch(
      text,
      START_TAG,
      where,
      (_, name, rest, end) => `<${name} ${pickFrom(ATTRIBUTES, which)}${rest}${end}>`,
    ),
  (text, where, which) => changeOneMatch(text, /(?<=>)(?=<)/g, where, () => pickFrom(UNKNOWN_CONTENT, which)),
  (text, where) =>
    changeOneMatch(
      text,
      new RegExp(`(?<=[^?]>)${ELEMENT.source}`, 'g'),
      where,
      (each) => `<all>${each}</all>`,
    ),
]

const SYNTAX_FRAGMENTS = [
  ...[
    '',
    '',
    ...'<>/&;:="\' -!?]\0\x0B\r',
    ']]>',
    '--',
    '&#0;',
    '&#xD800;',
    '&nbsp;',
    '\uFFFE',
    '\uFFFF',
    '\uFEFF',
    '×',
    'xmlns',
  ],
].map((text) => Buffer.from(text))
const BAD_BYTES = [[0xff], [0xc3], [0xed, 0xa0, 0x80], [0xc0, 0xbc]].map((bytes) => Buffer.from(bytes))

/** Generates functions that apply a few of these variations to a document's text. */
export const respellings = fc
  .array(fc.noBias(fc.tuple(fc.nat(), fc.nat(), fc.nat())), { maxLength: 4 })
  .map(
    (steps) => (text) =>
      steps.reduce(
        (each, [variation, where, which]) => pickFrom(variations, variation)(each, where, which),
        text,
      ),
  )

/** Generates functions that truncate a document or change a few of its bytes. */
export const corruptions = fc
  .tuple(
    fc.noBias(fc.nat()),
    fc.constantFrom(0, 0, 0, 1, 1, 2, Infinity),
    fc.constantFrom(...SYNTAX_FRAGMENTS, ...BAD_BYTES),
  )
  .map(([where, cut, put]) => (bytes) => {
    const at = where % (bytes.length + 1)
    return Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + cut)])
  })

import fc from 'fast-check'
import { XmlDocument } from 'libxml2-wasm'
import { SaxesParser } from 'saxes'
import { expect, test } from 'vitest'
import { seeded } from '../../../../test/support/arbitraries.js'
import { Scanner } from './scanner.js'

const describeTag = ({ uri, local }, attributes) => [
  uri,
  local,
  ...attributes.map((each) => [each.uri, each.local, each.value].join()),
]

function ours(text) {
  const events = []
  const scanner = new Scanner(text)
  const element = (tag) => {
    events.push(describeTag(tag, tag.attributes))
    for (;;) {
      const child = scanner.next(tag)
      events.push(scanner.characters)
      if (!child) return
      element(child)
    }
  }
  element(scanner.openRoot())
  scanner.closeRoot()
  return events
}

function bySaxes(text) {
  const events = []
  let characters = ''
  let depth = 0
  const flush = () => (depth > 0 && events.push(characters), (characters = ''))
  const parser = new SaxesParser({ xmlns: true, defaultXMLVersion: '1.0', forceXMLVersion: true })
  parser.on('opentag', (tag) => {
    flush()
    depth++
    events.push(
      describeTag(
        tag,
        Object.values(tag.attributes).filter(({ name, prefix }) => name !== 'xmlns' && prefix !== 'xmlns'),
      ),
    )
  })
  parser.on('closetag', () => (flush(), depth--))
  for (const event of ['text', 'cdata']) parser.on(event, (piece) => (characters += piece))
  parser.write(text).close()
  return events
}

function attempt(parse, text) {
  try {
    return { events: parse(text) }
  } catch (error) {
    return { error }
  }
}

const names = fc.constantFrom('a', 'b', 'p:a', 'q:a', 'é', 'a.b-c', '_1')
const texts = fc.string({
  unit: fc.constantFrom('x', ' ', '\r\n', '\r', '\t', '&amp;', '&#13;', '&#x1F600;', '😀', '>', ']]', "'"),
  maxLength: 4,
})
const attributes = fc
  .uniqueArray(fc.tuple(names, texts), { selector: ([name]) => name, maxLength: 2 })
  .map((pairs) => pairs.map(([name, value]) => ` ${name} ="${value}"`).join(''))
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(
      names,
      attributes,
      fc.constantFrom('', '', ' xmlns="urn:d"', " xmlns=''", ' xmlns:q="urn:p"'),
      fc.array(tie('content'), { maxLength: 3 }),
    )
    .map(
      ([name, given, declaration, content]) =>
        `<${name}${given}${declaration}${content.length > 0 ? `>${content.join('')}</${name} >` : '/>'}`,
    ),
  content: fc.oneof(
    { maxDepth: 3 },
    texts,
    fc.constantFrom('<![CDATA[<&]]]>', '<!-- - -->', '<?pi a?>'),
    tie('element'),
  ),
}))
const documents = fc
  .tuple(fc.constantFrom('', '<?xml version="1.0" standalone=\'yes\'?>\n', '<!--c--> '), element)
  .map(([prolog, child]) => `${prolog}<r xmlns:p="urn:p" xmlns:q="urn:q">${child}</r>\n`)
const edits = fc.array(
  fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', '', ...'<>/&;:="\' -?![]#x\0', '\uFFFE', 'xmlns', 'xml')),
  { maxLength: 2 },
)

test('the scanner reads as saxes does, and refuses what saxes or libxml2 refuses', () => {
  const counts = { read: 0, refused: 0 }
  fc.assert(
    fc.property(documents, edits, (document, changes) => {
      const characters = [...document]
      for (const [at, cut, put] of changes) characters.splice(at % characters.length, cut, put)
      const text = characters.join('')
      const [own, other] = [attempt(ours, text), attempt(bySaxes, text)]
      if (own.error) {
        counts.refused++
        expect(own.error).toMatchObject({
          code: 'FST_CONNEG_MALFORMED_BODY',
          extensions: { line: expect.any(Number) },
        })
        // saxes lets a few malformed names and instructions pass.
        if (!other.error) expect(() => XmlDocument.fromString(text).dispose(), text).toThrow()
      } else if (!/xmlns[^=]*=\s*["'][^"']* /.test(text)) {
        // saxes trims namespace names, which the specification does not.
        counts.read++
        expect(own.events, text).toEqual(other.events)
      }
    }),
    seeded(10_000),
  )
  expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(1000)
})

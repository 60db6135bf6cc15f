import { readdirSync, readFileSync } from 'node:fs'
import { xml } from 'fastify-conneg'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { xmlRegisterFsInputProviders } from 'libxml2-wasm/lib/nodejs.mjs'
import { expect, test } from 'vitest'
import { corpus } from '../../../test/support/corpora.js'
import { echoing, exportsOf, nodesOf } from '../../../test/support/xml-schemas.js'
import { compile } from './compile.js'

const SETS = { 'pain.001': 3, 'camt.053': 13, 'ubl-invoice': 38, fatturapa: 21, kml: 22, saml: 14 }
const BOOLEANS = { 1: 'true', 0: 'false' }

xmlRegisterFsInputProviders()

/**
 * Whether a value has come back as it was sent. The space around a typed value does not count, a boolean has two
 * spellings, and so has a number. Only KML has floats and lists of coordinates: anywhere else, a number with a point
 * must keep every digit.
 */
function isSame(sent, written, set) {
  if (sent === written || sent.trim() === written || BOOLEANS[sent.trim()] === written) return true
  if (set === 'kml' && /^[\s\d,.-]+$/.test(sent) && sent.trim().split(/\s+/).join(' ') === written)
    return true
  return (set === 'kml' || !sent.includes('.')) && Number(sent) === Number(written)
}

test.each(Object.entries(SETS))(
  '%s: %i documents go to XML, directly and through JSON',
  async (set, count) => {
    const { entry, root } = JSON.parse(readFileSync(corpus('xsd', set, 'set.json'), 'utf8'))
    const generated = exportsOf(compile(corpus('xsd', set, entry), { roots: [root] }))
    const send = await echoing(generated[root])
    const sendChecked = await echoing(generated[root], {
      converters: [xml({ xsd: generated.xsd, checkResponses: true })],
    })
    const original = XmlDocument.fromBuffer(readFileSync(corpus('xsd', set, entry)), {
      url: corpus('xsd', set, entry),
    })
    const validator = XsdValidator.fromDoc(original)

    const names = readdirSync(corpus('xsd', set, 'documents'))
    expect(names).toHaveLength(count)
    for (const name of names) {
      const bytes = readFileSync(corpus('xsd', set, 'documents', name))
      const [direct, json] = [await send(bytes), await send(bytes, 'xml', 'json')]
      expect(direct.statusCode, `${name}: ${direct.body}`).toBe(200)
      expect((await send(json.body, 'json', 'xml')).body, name).toBe(direct.body)
      expect((await sendChecked(bytes)).body, name).toBe(direct.body)

      const document = XmlDocument.fromString(direct.body)
      expect(() => validator.validate(document), name).not.toThrow()
      document.dispose()

      const charset = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1'))?.[1]
      const [sent, written] = [nodesOf(new TextDecoder(charset).decode(bytes)), nodesOf(direct.body)]
      const expected = sent.map(([kind, value], index) => [
        kind,
        isSame(value, written[index]?.[1], set) ? written[index][1] : value,
      ])
      expect(written, name).toEqual(expected)
    }
    validator.dispose()
    original.dispose()
  },
)

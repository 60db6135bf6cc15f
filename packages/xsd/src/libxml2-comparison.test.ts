import { expect, test } from 'vitest'
import { randomFrom } from '../../../test/support/random.js'
import { randomXsd } from '../../../test/support/random-xsd.js'
import { compileFiles, echoing, exportsOf, libxml2, nodesOf } from '../../../test/support/xml-schemas.js'

const SEED = Number(process.env.PROPERTY_SEED ?? 1)
const SCHEMAS = Number(process.env.PROPERTY_RUNS ?? 25)
const DOCUMENTS = 24

/** The names of a document's nodes. Values are compared as data, since a number or a list may be formatted differently. */
function outlineOf(document, isOrdered) {
  const names = nodesOf(document)
    .filter(([kind]) => kind !== 'text' && !/XMLSchema-instance/.test(kind))
    .map(([kind, name]) => (kind === 'start' ? name : kind))
  return (isOrdered ? names : names.sort()).join()
}

/** libxml2 refuses the random schemas whose content is ambiguous. */
function nextSchema(random) {
  for (;;) {
    const made = randomXsd(random)
    try {
      return { ...made, violationIn: libxml2(made.xsd) }
    } catch (error) {
      if (error instanceof TypeError) throw error
    }
  }
}

test("a route without `xsd` gives libxml2's verdict, and writes a valid document back as it was", async () => {
  const random = randomFrom(SEED)
  const counts = { valid: 0, invalid: 0 }
  const faults = []
  for (let run = 0; run < SCHEMAS; run++) {
    const { xsd, document, violationIn } = nextSchema(random)
    const send = await echoing(exportsOf(compileFiles({ 'a.xsd': xsd }, { roots: ['root'] })).root)
    // The elements of xs:all are written in the XSD's order.
    const isOrdered = !xsd.includes('<xs:all')

    async function faultWith(sent) {
      const [violation, response] = [violationIn(sent), await send(sent)]
      counts[violation ? 'invalid' : 'valid']++
      if (response.statusCode !== (violation ? 400 : 200)) return `${violation}, but ${response.body}`
      if (violation) return undefined
      const written = response.body
      if (violationIn(written)) return `${violationIn(written)} in ${written}`
      if (outlineOf(written, isOrdered) !== outlineOf(sent, isOrdered)) return `It became ${written}`
      const json = (await send(sent, 'xml', 'json')).body
      if ((await send(json, 'json', 'xml')).body !== written) return `${json} is written in another way`
      return (await send(written, 'xml', 'json')).body === json ? undefined : `${json} changed in ${written}`
    }

    for (let index = 0; index < DOCUMENTS; index++) {
      const sent = document(index % 3 > 0)
      const fault = await faultWith(sent)
      if (fault) faults.push({ fault, sent, xsd })
    }
  }
  expect(faults.slice(0, 3)).toEqual([])
  expect(Math.min(counts.valid, counts.invalid)).toBeGreaterThan((SCHEMAS * DOCUMENTS) / 4)
})

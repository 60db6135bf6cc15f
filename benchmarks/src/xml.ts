import { deepStrictEqual } from 'node:assert'
import { XMLBuilder, XMLParser } from 'fast-xml-parser'
import { xml } from 'fastify-conneg'
import { SaxesParser } from 'saxes'
import { convert, create } from 'xmlbuilder2'
import { codecOf } from './codec.js'
import { checkHolds, films, listSchema } from './films.js'
import { race, report } from './measure.js'

/** The XML writer and reader alone, on 100 records. */
export async function xmlAlone(): Promise<void> {
  const list = films(100)
  const { write, read, body } = await codecOf(xml(), listSchema, list)
  const json = Buffer.from(JSON.stringify(list))
  const builder = new XMLBuilder()
  const parser = new XMLParser({ parseTagValue: false })
  const writers = {
    write,
    stringify: () => JSON.stringify(list),
    builder: () => builder.build({ items: { item: list } }),
    xmlbuilder2: () => create({ items: { item: list } }).end(),
  }
  const readers = {
    parser: () => parser.parse(body.toString()) as object,
    convert: () => convert(body.toString(), { format: 'object' }),
  }
  for (const writer of Object.values(writers)) checkHolds(writer() as string, list)
  for (const reader of Object.values(readers))
    checkHolds(
      create({ items: (reader() as { items: object }).items })
        .end()
        .replaceAll('&amp;amp;', '&amp;'),
      list,
    )
  deepStrictEqual(read(), list)

  const saxes = () => new SaxesParser({ xmlns: true }).write(body.toString()).close()
  report(
    'XML in this process, 100 records: the ratio of speeds',
    await race({ ...writers, ...readers, read, saxes, parse: () => JSON.parse(json.toString()) as unknown }),
    [
      { label: 'Writer / JSON.stringify', of: 'write', to: 'stringify' },
      { label: 'Writer / fast-xml-parser', of: 'write', to: 'builder' },
      { label: 'Writer / xmlbuilder2', of: 'write', to: 'xmlbuilder2' },
      { label: 'Reader / JSON.parse', of: 'read', to: 'parse' },
      { label: 'Reader / fast-xml-parser', of: 'read', to: 'parser' },
      { label: 'Reader / xmlbuilder2', of: 'read', to: 'convert' },
      { label: 'Reader / saxes, which builds nothing', of: 'read', to: 'saxes' },
    ],
  )
}

import { deepStrictEqual } from 'node:assert'
import { XMLBuilder, XMLParser } from 'fast-xml-parser'
import { xml } from 'fastify-conneg'
import { SaxesParser } from 'saxes'
import { convert, create } from 'xmlbuilder2'
import { codecOf } from './codec.js'
import { timeFunctions, report } from './measure.js'
import { listOf, orders, orderSchema } from './orders.js'
import { assertSameData } from './sockets/texts.js'

/** The XML writer and reader alone, on 100 records. */
export async function xmlAlone(): Promise<void> {
  const { write, read, body } = await codecOf(xml(), listOf(orderSchema), orders)
  const json = Buffer.from(JSON.stringify(orders))
  const builder = new XMLBuilder()
  const parser = new XMLParser({ parseTagValue: false })
  const writers = {
    write,
    builder: () => builder.build({ items: { item: orders } }),
    xmlbuilder2: () => create({ items: { item: orders } }).end(),
  }
  const readers = {
    parser: () => parser.parse(body.toString()) as object,
    convert: () => convert(body.toString(), { format: 'object' }),
  }
  for (const writer of Object.values(writers)) assertSameData(writer() as string, 'xml', orders)
  for (const reader of Object.values(readers))
    assertSameData(
      create({ items: (reader() as { items: object }).items })
        .end()
        .replaceAll('&amp;amp;', '&amp;'),
      'xml',
      orders,
    )
  deepStrictEqual(read(), orders)

  const saxes = () => new SaxesParser({ xmlns: true }).write(body.toString()).close()
  const asJson = {
    stringify: () => JSON.stringify(orders),
    parse: () => JSON.parse(json.toString()) as unknown,
  }
  report(
    'XML in this process, 100 records: the ratio of speeds',
    await timeFunctions({ ...writers, ...readers, ...asJson, read, saxes }),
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

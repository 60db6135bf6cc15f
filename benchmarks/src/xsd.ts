import { deepStrictEqual, equal } from 'node:assert'
import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { sendFirstMessage, launch, printTable, timeFunctions, report, checkTarget } from './measure.js'

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url))
const UBL = resolve(process.env.CONFORMANCE_DIR ?? here('../../../shared/corpora'), 'xsd/ubl-invoice')
const ENTRY = join(UBL, 'schemas/maindoc/UBL-Invoice-2.1.xsd')
const NAMESPACE = 'urn:oasis:names:specification:ubl:schema:xsd:Invoice-2'
const OUT = here('../../node_modules/.cache/ubl')
const STARTS = 3

const readInvoice = () => readFileSync(join(UBL, 'documents/04-ubl-example2.xml'), 'utf8')

/** Starts an app with the generated schema. Returns a function that posts an invoice and returns the response XML. */
async function startApp(checksXsd: boolean): Promise<(payload: string) => Promise<string>> {
  const { default: Fastify } = await import('fastify')
  const { default: conneg, xml } = await import('fastify-conneg')
  const generated = pathToFileURL(join(OUT, 'index.mjs')).href
  const { Invoice, xsd } = (await import(generated)) as { Invoice: object; xsd: Record<string, string> }
  const app = Fastify()
  await app.register(conneg, { converters: checksXsd ? [xml({ xsd })] : [] })
  const schema = { body: Invoice, response: { 200: Invoice } }
  app.post('/', { consumes: ['xml', 'json'], produces: ['xml', 'json'], schema }, ({ body }) => body)
  const headers = { 'content-type': 'application/xml', accept: 'application/xml' }
  return async (payload) => {
    const { statusCode, body } = await app.inject({ method: 'POST', url: '/', headers, payload })
    equal(statusCode, 200, body)
    return body
  }
}

async function generate(): Promise<void> {
  const command = here('../../packages/preset/dist/cli/cli.js')
  execFileSync(process.execPath, [command, 'xsd', ENTRY, '--root', 'Invoice', '--out', OUT])
  const { transformSync } = await import('esbuild')
  const source = readFileSync(join(OUT, 'index.ts'), 'utf8')
  writeFileSync(join(OUT, 'index.mjs'), transformSync(source, { loader: 'ts' }).code)
}

type Data = Record<string, unknown>
interface StrongDefinitions {
  schemas: Record<string, { elements: Record<string, { describe(definitions: unknown): unknown }> }>
}
interface StrongHandler {
  xmlToJson(context: null, xml: string, descriptor: unknown): Data
  jsonToXml(node: null, context: null, descriptor: unknown, data: unknown): { end(): string }
}

/** Both libraries read and write the invoice through a WSDL that imports its XSD. Neither validates it. */
async function peers(invoice: string): Promise<Record<string, () => string>> {
  const wsdl = join(OUT, 'invoice.wsdl')
  writeFileSync(
    wsdl,
    `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:xs="http://www.w3.org/2001/XMLSchema"
        xmlns:ubl="${NAMESPACE}" targetNamespace="urn:bench">
      <types><xs:schema targetNamespace="urn:bench"><xs:import namespace="${NAMESPACE}" schemaLocation="${ENTRY}"/></xs:schema></types>
      <message name="Invoice"><part name="body" element="ubl:Invoice"/></message>
    </definitions>`,
  )
  const require = createRequire(import.meta.url)
  const { wsdl: soap } = (await (require('soap') as typeof import('soap')).createClientAsync(
    wsdl,
  )) as unknown as {
    wsdl: import('soap').WSDL
  }
  const strong = require('strong-soap') as {
    WSDL: {
      open(
        path: string,
        options: object,
        done: (error: Error | null, wsdl: { definitions: StrongDefinitions }) => void,
      ): void
    }
    soap: { XMLHandler: new (schemas: unknown) => StrongHandler }
  }
  const definitions = await new Promise<StrongDefinitions>((done, fail) =>
    strong.WSDL.open(wsdl, {}, (error, opened) => (error ? fail(error) : done(opened.definitions))),
  )
  const descriptor = definitions.schemas[NAMESPACE]!.elements.Invoice!.describe(definitions)
  const parent = { findElement: () => descriptor, findAttribute: () => undefined }
  const handler = new strong.soap.XMLHandler(definitions.schemas)
  const envelope = `<Envelope><Body>${invoice.replace(/^[^]*?(?=<Invoice)/, '')}</Body></Envelope>`
  return {
    soap() {
      const { Body } = soap.xmlToObject(envelope) as { Body: Data }
      return soap.objectToDocumentXML('Invoice', Body.Invoice, 'ubl', NAMESPACE, 'InvoiceType') as string
    },
    'strong-soap'() {
      const data = handler.xmlToJson(null, invoice, parent)
      return handler.jsonToXml(null, null, descriptor, data.Invoice).end()
    },
  }
}

/** Returns the local names of a document's elements, to check that a contender has processed all of them. */
const elementsIn = (xml: string) =>
  [...xml.replace(/<!--[^]*?-->/g, '').matchAll(/<(?:[\w.-]+:)?(\w+)/g)].map(([, name]) => name).sort()

/** Measures a route whose schema the `xsd` command generates from UBL 2.1. UBL is in the conformance corpora. */
export async function xsd(): Promise<void> {
  mkdirSync(OUT, { recursive: true })
  await generate()
  const rows = [['', 'Seconds of CPU', 'Target']]
  for (const [label, kind] of [
    ['The generated schema', 'plain'],
    ['With xml({ xsd }) too', 'checked'],
  ] as const) {
    const seconds: number[] = []
    while (seconds.length < STARTS) {
      const { child, message } = await launch<{ seconds: number }>(new URL(import.meta.url), [kind])
      child.kill()
      seconds.push(message.seconds)
    }
    const median = seconds.sort((a, b) => a - b)[(STARTS - 1) / 2]!
    rows.push([label, median.toFixed(2), checkTarget('at most 5', median <= 5)])
  }
  printTable('UBL, from the start of the process to the first answer', rows)

  const invoice = readInvoice()
  const [plain, checked] = [await startApp(false), await startApp(true)]
  const contenders = {
    route: () => plain(invoice),
    checked: () => checked(invoice),
    ...(await peers(invoice)),
  }
  for (const [name, run] of Object.entries(contenders))
    deepStrictEqual(elementsIn(await run()), elementsIn(invoice), `${name} lost or added an element`)
  report(
    'An invoice of 20 kB, read and written: the ratio of speeds',
    await timeFunctions(contenders, 15, 100),
    [
      { label: 'The whole route / soap', of: 'route', to: 'soap', atLeast: 1 },
      { label: 'The whole route / strong-soap', of: 'route', to: 'strong-soap', atLeast: 1 },
      { label: 'With xml({ xsd }) / soap', of: 'checked', to: 'soap' },
      { label: 'With xml({ xsd }) / strong-soap', of: 'checked', to: 'strong-soap' },
    ],
  )
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const send = await startApp(process.argv[2] === 'checked')
  await send(readInvoice())
  const { user, system } = process.cpuUsage()
  sendFirstMessage({ seconds: (user + system) / 1e6 })
}

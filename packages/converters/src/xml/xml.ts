import type { Converter, ReadContext, ReturnedDocument, Shape } from '@fastify-conneg/model'
import { connegError, reachableFrom } from '@fastify-conneg/model/internal'
import { lazy } from '../lazy.js'
import { compileWriter } from './compile.js'
import { decodeXml } from './decode.js'
import { readDocument } from './dom-reader.js'
import { documentText } from './dom-writer.js'
import { hintsOf, layoutOf } from './mapping.js'
import { readXml } from './reader.js'
import { XmlWriter } from './writer.js'
import { Xsd } from './xsd.js'

export interface XmlOptions {
  /** The content of an XML Schema to which each body must conform. It needs the package libxml2-wasm. */
  xsd?: string | Uint8Array
  /** Reads a body as an xmlbuilder2 document instead of data. */
  dom?: boolean
}

const builder = lazy(() => import('xmlbuilder2'))

/**
 * Reads and writes XML, mapped by OpenAPI's `xml` keyword. A handler may also return an xmlbuilder2 document.
 *
 * @example
 * app.post('/orders', { consumes: 'xml', converters: [xml({ xsd: await readFile('order.xsd') })] }, handler)
 */
export function xml({ xsd, dom = false }: XmlOptions = {}): Converter {
  if (xsd !== undefined && typeof xsd !== 'string' && !(xsd instanceof Uint8Array))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'xml(): "xsd" must be the content of an XML Schema, as a string or Buffer.',
    )
  const validator = xsd === undefined ? undefined : new Xsd(xsd)

  function read(bytes: Buffer, context: ReadContext): unknown {
    const text = decodeXml(bytes, context)
    // Our own parser goes first, so that libxml2 sees no DTD and nothing that is malformed or too deep.
    const body = dom
      ? readDocument(text, builder.loaded().create({ encoding: 'UTF-8' }), context.limits)
      : readXml(text, context.shape, context)
    validator?.validate(text)
    return body
  }

  async function load(): Promise<void> {
    if (dom) await builder.load()
    await validator?.load()
  }

  return {
    name: 'xml',
    mediaTypes: ['application/xml', 'text/xml', 'application/*+xml'],
    writesProblems: true,
    ...((dom || validator) && { load }),
    check: (shape, use) => (dom && use === 'read' ? checkNoProperties(shape) : checkMapping(shape, use)),
    read,
    write: (data, context) => XmlWriter.for(context.shape).write(data, context),
    compile: compileWriter,
    stream: (context) => XmlWriter.for(context.shape).rows(context),
    document: returnedDocument,
  }
}

function returnedDocument(value: object): ReturnedDocument | undefined {
  const text = documentText(value)
  return text === undefined
    ? undefined
    : { text, toData: (shape) => readXml(text, shape, { limits: { depth: Infinity } }) }
}

function checkNoProperties(shape: Shape): void {
  if (shape.kind === 'any') return
  if (
    shape.kind === 'object' &&
    reachableFrom(shape).size === 1 &&
    !('additionalProperties' in shape.keywords)
  )
    return
  throw connegError(
    'FST_CONNEG_BAD_SCHEMA',
    'With xml({ dom: true }) the body is a document, which a JSON Schema cannot validate. Remove the body schema, and use xml({ xsd }) instead.',
  )
}

const checked = new WeakSet<Shape>()

function checkMapping(root: Shape, use: 'read' | 'write'): void {
  if (use === 'write') XmlWriter.for(root)
  if (checked.has(root)) return
  for (const shape of reachableFrom(root)) {
    hintsOf(shape)
    if (shape.kind === 'object') layoutOf(shape)
  }
  checked.add(root)
}

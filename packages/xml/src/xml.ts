import type { Converter, ReadContext, ReturnedDocument, Shape, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { lazyModule, withWarnings } from '@fastify-conneg/model/internal/converters'
import { reachableFrom } from '@fastify-conneg/model/internal/schema'
import { withGeneratedFormat } from '@fastify-conneg/model/internal/writing'
import { readDocument } from './dom/reader.js'
import { documentText } from './dom/writer.js'
import { isXsdSource } from './libxml2/files.js'
import { XsdValidation } from './libxml2/validation.js'
import { checkMapping } from './mapping/check.js'
import { schemaWarningsOf } from './mapping/schema-warnings.js'
import { decodeXml } from './parsing/decode.js'
import { readXml } from './reading/generic/reader.js'
import { readBody } from './reading/read-body.js'
import { compileWriter, generatedXml } from './writing/generated/format.js'
import { XmlWriter } from './writing/generic-writer.js'

export interface XmlOptions {
  /**
   * The content of an XML Schema to which each body must conform. For a schema with several files, pass a record from
   * relative path to content, with the entry file first. This option needs the package libxml2-wasm.
   */
  xsd?: string | Uint8Array | Readonly<Record<string, string | Uint8Array>>
  /** Also validates responses against `xsd`. A violation becomes a 500. Problem documents are not validated. */
  checkResponses?: boolean
  /** Reads a body as an xmlbuilder2 document instead of data. */
  dom?: boolean
}

const xmlBuilder = lazyModule(() => import('xmlbuilder2'))

/**
 * Reads and writes XML, mapped by OpenAPI's `xml` keyword. A handler may also return an xmlbuilder2 document.
 *
 * @example
 * app.post('/orders', { consumes: 'xml', converters: [xml({ xsd: await readFile('order.xsd') })] }, handler)
 */
export function xml({ xsd, checkResponses = false, dom = false }: XmlOptions = {}): Converter {
  if (xsd !== undefined && !isXsdSource(xsd))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'xml(): "xsd" must be the content of an XML Schema, as a string or Buffer, or a record of several by their paths.',
    )
  if (checkResponses && xsd === undefined)
    throw connegError('FST_CONNEG_BAD_OPTION', 'xml(): "checkResponses" needs an "xsd" to check against.')
  const validator = xsd === undefined ? undefined : new XsdValidation(xsd)

  function read(bytes: Buffer, context: ReadContext): unknown {
    if (!dom && !validator) return readBody(bytes, context)
    const text = decodeXml(bytes, context)
    // The suite's parser runs first, so that libxml2 never sees a DTD, malformed XML or nesting that is too deep.
    const body = dom
      ? readDocument(text, xmlBuilder.loaded().create({ encoding: 'UTF-8' }), context.limits)
      : readBody(bytes, context)
    validator?.validate(text)
    return body
  }

  function check(shape: Shape, use: 'read' | 'write'): void {
    if (dom && use === 'read') return checkNoProperties(shape)
    checkMapping(shape)
    if (use === 'write') XmlWriter.for(shape)
  }

  async function load(): Promise<void> {
    if (dom) await xmlBuilder.load()
    await validator?.load()
  }

  return {
    name: 'xml',
    mediaTypes: ['application/xml', 'text/xml', 'application/*+xml'],
    writesProblems: true,
    ...((dom || validator) && { load }),
    check: withWarnings(check, (shape, use) => (dom && use === 'read' ? [] : schemaWarningsOf(shape, use))),
    read,
    ...(validator && checkResponses ? validatingWriteMethods(validator) : writeMethods),
  }
}

type WriteMethods = Pick<Converter, 'write' | 'compile' | 'stream' | 'document'>

const write = (data: unknown, context: WriteContext) => XmlWriter.for(context.shape).write(data, context)

const writeMethods = withGeneratedFormat<WriteMethods>(
  {
    write,
    compile: compileWriter,
    stream: (context) => XmlWriter.for(context.shape).rows(context),
    document: returnedDocument,
  },
  generatedXml,
)

/**
 * The write methods for `checkResponses`. There is no `stream`, because the whole document must be validated before
 * the status is sent.
 */
function validatingWriteMethods(xsd: XsdValidation): WriteMethods {
  function checked(text: string, context?: WriteContext): string {
    if (context?.mediaType !== 'application/problem+xml') xsd.validateWritten(text)
    return text
  }
  return {
    write: (data, context) => checked(write(data, context), context),
    compile(shape, rules) {
      const compiled = compileWriter(shape, rules)
      return (value, context) => checked(compiled(value, context), context)
    },
    document(value) {
      const document = returnedDocument(value)
      return (
        document && {
          // This getter runs only if the document is sent as it is, and not if it is converted to data.
          get text() {
            return checked(document.text)
          },
          toData: (shape) => document.toData(shape),
        }
      )
    },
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

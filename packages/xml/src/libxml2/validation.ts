import { connegError } from '@fastify-conneg/model/internal/basics'
import { lazyModule } from '@fastify-conneg/model/internal/converters'
import type { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { XsdFiles, type XsdSource } from './files.js'

interface Violation {
  line: number
  detail: string
}

/** An object of the library, with its address in WebAssembly's memory. */
type Allocated = { _ptr: number }

const MAX_VIOLATIONS = 20
const MAX_DETAIL_LENGTH = 300

type Library = typeof import('libxml2-wasm')
type Validate = (validator: XsdValidator, document: XmlDocument) => Violation[]

const library = lazyModule(async () => {
  const api = await import('libxml2-wasm').catch((cause: unknown) => {
    throw connegError(
      'FST_CONNEG_MISSING_DEPENDENCY',
      'xml({ xsd }) needs the package libxml2-wasm. Run "npm install libxml2-wasm".',
      { cause },
    )
  })
  const direct = await import('libxml2-wasm/lib/libxml2.mjs')
    .then(createDirectValidation)
    .catch(() => undefined)
  return { api, violationsOf: chooseValidation(api, direct) }
})

/**
 * Returns `direct` if it validates a sample correctly, because it relies on undocumented members of libxml2-wasm.
 * Otherwise it returns a function that uses the library's documented `validate`.
 */
export function chooseValidation(api: Library, direct: Validate | undefined): Validate {
  const schema = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="a" type="int"/></schema>'
  const documents = [schema, '<a>1</a>', '\n<a>x</a>'].map((text) => api.XmlDocument.fromString(text))
  const validator = api.XsdValidator.fromDoc(documents[0]!)
  try {
    if (direct?.(validator, documents[1]!).length === 0 && direct(validator, documents[2]!)[0]?.line === 2)
      return direct
  } catch {
    // Fall back to the documented method below.
  } finally {
    for (const each of [validator, ...documents]) each.dispose()
  }
  return (validator, document) => {
    try {
      return (validator.validate(document), [])
    } catch (error) {
      if (!(error instanceof api.XmlValidateError)) throw error
      return error.details.slice(0, MAX_VIOLATIONS).map(({ line, message }) => violation(line, message))
    }
  }
}

function violation(line: number, message: string): Violation {
  const detail = message.trim()
  return {
    line,
    detail: detail.length > MAX_DETAIL_LENGTH ? `${detail.slice(0, MAX_DETAIL_LENGTH)}…` : detail,
  }
}

/**
 * Creates a function that calls libxml2 directly and keeps only the first few violations. The library's own
 * `validate` computes an XPath for every violation by walking over the element's siblings. That takes quadratic time
 * for a long list of invalid items.
 */
function createDirectValidation(raw: typeof import('libxml2-wasm/lib/libxml2.mjs')) {
  let found: Violation[] = []
  const { addFunction } = raw as unknown as { addFunction: (callback: unknown, signature: string) => number }
  const collect = addFunction((_data: number, error: number) => {
    if (found.length < MAX_VIOLATIONS)
      found.push(violation(raw.XmlErrorStruct.line(error), raw.XmlErrorStruct.message(error)))
  }, 'vii')
  return (validator: XsdValidator, document: XmlDocument): Violation[] => {
    const context = raw.xmlSchemaNewValidCtxt((validator as unknown as Allocated)._ptr)
    found = []
    try {
      raw.xmlSchemaSetValidStructuredErrors(context, collect, 0)
      if (raw.xmlSchemaValidateDoc(context, (document as unknown as Allocated)._ptr) === 0) return []
      return found.length > 0 ? found : [{ line: 1, detail: 'The document cannot be validated.' }]
    } finally {
      raw.xmlSchemaFreeValidCtxt(context)
    }
  }
}

/** Validates documents with libxml2 for `xml({ xsd })`. Its memory is freed when this object is garbage-collected. */
export class XsdValidation {
  /** The validator holds pointers into the schema's document, so the document must live as long as the validator. */
  #compiled: { document: XmlDocument; validator: XsdValidator } | undefined

  constructor(private readonly source: XsdSource) {}

  async load(): Promise<void> {
    await library.load()
    if (this.#compiled) return
    let document: XmlDocument | undefined
    const { api } = library.loaded()
    const files = new XsdFiles(this.source)
    try {
      const entry = (document = parse(files.entry.content, files.entry.url))
      this.#compiled = {
        document,
        validator: files.provideDuring(api, () => api.XsdValidator.fromDoc(entry)),
      }
    } catch (cause) {
      document?.dispose()
      const missing = files.missing.map((path) => ` It refers to "${path}", which is not among its files.`)
      const remedy =
        document && missing.length === 0
          ? 'Correct the XSD, or leave "xsd" out: a schema from "fastify-conneg xsd" checks bodies without it.'
          : 'Give the content of one file that includes and imports no other, or a record from path to content, with the entry first.'
      throw connegError(
        'FST_CONNEG_BAD_OPTION',
        `xml(): "xsd" is no valid XML Schema: ${files.withoutVirtualFolder((cause as Error).message.trim())}${missing.join('')} ${remedy}`,
        { cause },
      )
    }
  }

  /** Throws a 400 unless a well-formed text conforms. */
  validate(text: string): void {
    const violations = this.#violationsIn(text)
    if (!violations[0]) return
    const { line, detail } = violations[0]
    throw connegError(
      'FST_CONNEG_XSD_VIOLATION',
      `The body does not conform to the XSD at line ${line}: ${detail}`,
      {
        extensions: { line, errors: violations },
      },
    )
  }

  /** Throws a 500 unless the text of a response conforms. */
  validateWritten(text: string): void {
    const [first] = this.#violationsIn(text)
    if (first)
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        `The XML that was written does not conform to the XSD at line ${first.line}: ${first.detail}`,
      )
  }

  #violationsIn(text: string): Violation[] {
    const { api, violationsOf } = library.loaded()
    let document: XmlDocument | undefined
    try {
      // libxml2 counts only line feeds as lines.
      document = parse(text.replace(/\r\n?/g, '\n'))
      return violationsOf(this.#compiled!.validator, document)
    } catch (error) {
      if (!(error instanceof api.XmlParseError)) throw error
      const [first] = error.details
      return [{ line: first?.line ?? 1, detail: (first ?? error).message.trim().slice(0, MAX_DETAIL_LENGTH) }]
    } finally {
      document?.dispose()
    }
  }
}

function parse(source: string | Uint8Array, url?: string): XmlDocument {
  const { XmlDocument, ParseOption } = library.loaded().api
  // HUGE lifts libxml2's limits on depth and size, because `limits.depth` and `bodyLimit` have already been applied.
  const option =
    ParseOption.XML_PARSE_NONET |
    ParseOption.XML_PARSE_NO_XXE |
    ParseOption.XML_PARSE_BIG_LINES |
    ParseOption.XML_PARSE_HUGE
  if (typeof source !== 'string') return XmlDocument.fromBuffer(source, { option, url })
  // The text is already decoded, so the encoding in its XML declaration is ignored.
  return XmlDocument.fromBuffer(Buffer.from(source), {
    url,
    encoding: 'utf-8',
    option: option | ParseOption.XML_PARSE_IGNORE_ENC,
  })
}

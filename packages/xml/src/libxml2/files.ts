import { isObject } from '@fastify-conneg/model/internal/schema'
import type { XmlBufferInputProvider } from 'libxml2-wasm'
import { DECLARED_ENCODING } from '../parsing/decode.js'

type Content = string | Uint8Array
type Library = typeof import('libxml2-wasm')

/** The content of one file, or of several by their relative paths. */
export type XsdSource = Content | Readonly<Record<string, Content>>

const isContent = (value: unknown): value is Content =>
  typeof value === 'string' || value instanceof Uint8Array

export function isXsdSource(value: unknown): value is XsdSource {
  const files = isContent(value) ? [value] : isObject(value) ? Object.values(value) : []
  return files.length > 0 && files.every(isContent)
}

/** The virtual folder in which libxml2 finds the files. It is deeply nested, so that a path may start with `../`. */
const VIRTUAL_FOLDER = `xsd:///${'_/'.repeat(16)}`

const urlOf = (path: string) => new URL(path, VIRTUAL_FOLDER).href

/**
 * The files of the schema that is being compiled. libxml2 cannot unregister a single input provider, so all schemas
 * share one.
 */
let activeFiles: { files: XsdFiles; provider: XmlBufferInputProvider } | undefined
let isRegistered = false

/** Provides libxml2 with the files that a schema includes and imports. libxml2 cannot reach any other file. */
export class XsdFiles {
  readonly entry: { content: Content; url: string }
  /** The files that libxml2 has asked for but not found. */
  readonly missing: string[] = []
  readonly #contents: readonly (readonly [url: string, content: Content])[]

  constructor(source: XsdSource) {
    const files = isContent(source) ? { 'schema.xsd': source } : source
    this.#contents = Object.entries(files).map(([path, content]) => [urlOf(path), content])
    const [url, content] = this.#contents[0]!
    this.entry = { url, content }
  }

  /** Runs `compile`, which must be synchronous. libxml2 can read the files during that call. */
  provideDuring<Result>(api: Library, compile: () => Result): Result {
    isRegistered ||= api.xmlRegisterInputProvider({
      match: (url) =>
        activeFiles !== undefined &&
        activeFiles.files.#recordIfMissing(url, activeFiles.provider.match(urlOf(url))),
      open: (url) => activeFiles?.provider.open(urlOf(url)),
      read: (descriptor, buffer) => api.readBuffer(descriptor, buffer),
      close: (descriptor) => (api.closeBuffer(descriptor), true),
    })
    const buffers = this.#contents.map(([url, content]) => [url, bytesOf(content)] as const)
    activeFiles = { files: this, provider: new api.XmlBufferInputProvider(Object.fromEntries(buffers)) }
    try {
      return compile()
    } finally {
      activeFiles = undefined
    }
  }

  #recordIfMissing(url: string, isKnown: boolean): boolean {
    if (!isKnown && !this.missing.includes(this.withoutVirtualFolder(url)))
      this.missing.push(this.withoutVirtualFolder(url))
    return isKnown
  }

  /** Removes the virtual folder from a libxml2 message, so that it shows the paths that the app passed. */
  withoutVirtualFolder(message: string): string {
    return message.replace(/xsd:\/+(?:_\/)*/g, '')
  }
}

/** A string is already decoded, so the encoding in its XML declaration is replaced with UTF-8. */
function bytesOf(content: Content): Uint8Array {
  if (typeof content !== 'string') return content
  return Buffer.from(
    content.replace(/^\uFEFF/, '').replace(DECLARED_ENCODING, '<?xml version="1.0" encoding="UTF-8"'),
  )
}

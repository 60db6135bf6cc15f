import { isObject } from '@fastify-conneg/model/internal'
import type { XmlBufferInputProvider } from 'libxml2-wasm'
import { ENCODING } from './decode.js'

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

/** The folder in which libxml2 finds the files. It lies deep, so that a path may start with `../`. */
const FOLDER = `xsd:///${'_/'.repeat(16)}`

const urlOf = (path: string) => new URL(path, FOLDER).href

/** The files of the schema that is being compiled. libxml2 cannot take one provider away again, so one serves all. */
let offered: { files: XsdFiles; provider: XmlBufferInputProvider } | undefined
let isRegistered = false

/** Gives libxml2 the files that a schema includes and imports. It can reach no others. */
export class XsdFiles {
  readonly entry: { content: Content; url: string }
  /** The files that libxml2 has asked for in vain. */
  readonly missing: string[] = []
  readonly #contents: readonly (readonly [url: string, content: Content])[]

  constructor(source: XsdSource) {
    const files = isContent(source) ? { 'schema.xsd': source } : source
    this.#contents = Object.entries(files).map(([path, content]) => [urlOf(path), content])
    const [url, content] = this.#contents[0]!
    this.entry = { url, content }
  }

  /** Runs `compile`, which must be synchronous, with the files in reach. */
  offer<Result>(api: Library, compile: () => Result): Result {
    isRegistered ||= api.xmlRegisterInputProvider({
      match: (url) => offered !== undefined && offered.files.#note(url, offered.provider.match(urlOf(url))),
      open: (url) => offered?.provider.open(urlOf(url)),
      read: (descriptor, buffer) => api.readBuffer(descriptor, buffer),
      close: (descriptor) => (api.closeBuffer(descriptor), true),
    })
    const buffers = this.#contents.map(([url, content]) => [url, bytesOf(content)] as const)
    offered = { files: this, provider: new api.XmlBufferInputProvider(Object.fromEntries(buffers)) }
    try {
      return compile()
    } finally {
      offered = undefined
    }
  }

  #note(url: string, isKnown: boolean): boolean {
    if (!isKnown && !this.missing.includes(this.withPaths(url))) this.missing.push(this.withPaths(url))
    return isKnown
  }

  /** A message of libxml2's, with the paths as the app gave them. */
  withPaths(message: string): string {
    return message.replace(/xsd:\/+(?:_\/)*/g, '')
  }
}

/** A string is decoded already, whatever its declaration says. */
function bytesOf(content: Content): Uint8Array {
  if (typeof content !== 'string') return content
  return Buffer.from(content.replace(/^\uFEFF/, '').replace(ENCODING, '<?xml version="1.0" encoding="UTF-8"'))
}

import { detectCharset } from '@fastify-conneg/model/internal/media'
import { Scanner, type StartTag } from '@fastify-conneg/xml/internal'
import { XsdError, type Location } from '../errors.js'

export const XS_NAMESPACE = 'http://www.w3.org/2001/XMLSchema'

const VERSIONING_NAMESPACE = 'http://www.w3.org/2007/XMLSchema-versioning'
const WSDL_NAMESPACES = ['http://schemas.xmlsoap.org/wsdl/', 'http://www.w3.org/ns/wsdl']
const DOCTYPE =
  /^((?:\s|<\?[^]*?\?>|<!--[^]*?-->)*)(<!DOCTYPE[^[>]*\[(?:<!--[^]*?-->|"[^"]*"|'[^']*'|[^\]"'])*\]\s*>)/
const ENTITY = /<!--[^]*?-->|<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')/g
const MAX_ENTITY_LENGTH = 10_000

/** One schema file in one namespace. A file without a `targetNamespace` can be included in several namespaces. */
export interface XsdDocument {
  /** Its absolute path. */
  path: string
  root: XsdNode
  /** Its `targetNamespace`, or else the namespace of the file that includes it. */
  namespace: string
}

/** An element of a schema file, without its annotations. */
export interface XsdNode extends Location {
  /** Its local name, such as `complexType`. */
  kind: string
  /** Only the attributes without a namespace. */
  attributes: Record<string, string | undefined>
  children: XsdNode[]
  parent: XsdNode | undefined
  documentation: string | undefined
  tag: Pick<StartTag, 'name' | 'scope'>
}

export function parseSchema(bytes: Buffer, file: string): XsdNode {
  try {
    const scanner = new Scanner(withoutDoctype(decode(bytes, file), file))
    const tag = scanner.openRoot()
    const parser = new Parser(scanner, file)
    if (WSDL_NAMESPACES.includes(tag.uri))
      throw new XsdError(
        parser.locate(tag),
        'This is a WSDL, which the command does not read. Save the <xs:schema> in its <types> as a file, with the xmlns attributes that it uses, and name that file.',
      )
    if (tag.uri !== XS_NAMESPACE || tag.local !== 'schema')
      throw new XsdError(
        parser.locate(tag),
        `This is no XSD: its root is <${tag.name}>, and not <schema> in the namespace ${XS_NAMESPACE}.`,
      )
    const root = parser.node(tag, undefined)
    scanner.closeRoot()
    return root
  } catch (error) {
    const { message, extensions } = error as Error & { extensions?: { line: number } }
    throw extensions ? new XsdError({ file, line: extensions.line }, message) : error
  }
}

function decode(bytes: Buffer, file: string): string {
  const declared = /^<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1]
  const charset = detectCharset(bytes) ?? declared ?? 'utf-8'
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes)
  } catch {
    throw new XsdError(
      { file, line: 1 },
      `The file cannot be decoded as ${charset}. Save it as UTF-8, and say so in its XML declaration.`,
    )
  }
}

/**
 * Removes a DOCTYPE with an internal subset, and expands the entities that it declares. Line numbers do not change.
 */
function withoutDoctype(text: string, file: string): string {
  const [whole, before = '', doctype] = (text.includes('<!DOCTYPE') && DOCTYPE.exec(text)) || []
  if (!whole || !doctype) return text
  const entities = new Map<string, string>()
  const expand = (raw: string) =>
    raw.replace(/&([^\s&;#]+);/g, (reference, name: string) => entities.get(name) ?? reference)
  for (const [, name, double, single] of doctype.matchAll(ENTITY)) {
    if (name === undefined || entities.has(name)) continue
    const value = expand(double ?? single!).replace(/[\r\n]/g, ' ')
    if (value.length > MAX_ENTITY_LENGTH)
      throw new XsdError(
        { file, line: before.split('\n').length },
        `The entity "${name}" has more than ${MAX_ENTITY_LENGTH} characters.`,
      )
    entities.set(name, value)
  }
  return before + doctype.replace(/[^\r\n]/g, '') + expand(text.slice(whole.length))
}

/** Builds the tree of `XsdNode` objects for one file. */
class Parser {
  #line = 1
  #counted = 0

  constructor(
    private readonly scanner: Scanner,
    private readonly file: string,
  ) {}

  /** Returns a tag's file and line. It must be called for the tags in document order. */
  locate({ start }: StartTag): Location {
    for (; this.#counted < start; this.#counted++) if (this.scanner.text[this.#counted] === '\n') this.#line++
    return { file: this.file, line: this.#line }
  }

  node(tag: StartTag, parent: XsdNode | undefined): XsdNode {
    const own = tag.attributes.filter(({ uri }) => uri === '')
    const node: XsdNode = {
      ...this.locate(tag),
      kind: tag.uri === XS_NAMESPACE ? tag.local : `{${tag.uri}}${tag.local}`,
      // White space is significant only in `value`, `default` and `fixed`.
      attributes: Object.fromEntries(
        own.map(({ local, value }) => [
          local,
          /^(?:value|default|fixed)$/.test(local) ? value : value.trim(),
        ]),
      ),
      children: [],
      parent,
      documentation: undefined,
      tag,
    }
    for (let child; (child = this.scanner.next(tag));) {
      if (child.uri === XS_NAMESPACE && child.local === 'annotation') {
        const text = this.#documentation(child)
        node.documentation ??= text
      } else if (needsLaterVersion(child)) this.#text(child)
      else node.children.push(this.node(child, node))
    }
    return node
  }

  #documentation(annotation: StartTag): string | undefined {
    const texts: string[] = []
    for (let child; (child = this.scanner.next(annotation));) {
      const definitions: string[] = []
      const text = this.#text(child, definitions)
      // Standards that follow CCTS, such as UBL, put the readable sentence in `Definition`, among many fields for
      // tools.
      if (child.local === 'documentation') texts.push(definitions[0] ?? text)
    }
    return texts.join(' ').replace(/\s+/g, ' ').trim() || undefined
  }

  #text(tag: StartTag, definitions: string[] = []): string {
    const { scanner } = this
    let text = ''
    for (let child; (child = scanner.next(tag));) text += scanner.characters + this.#text(child, definitions)
    text += scanner.characters
    if (tag.local === 'Definition') definitions.push(text)
    return text
  }
}

/** Whether `vc:minVersion` marks an element as XSD 1.1, which tells an XSD 1.0 processor to skip it. */
function needsLaterVersion({ attributes }: StartTag): boolean {
  return attributes.some(
    ({ uri, local, value }) => uri === VERSIONING_NAMESPACE && local === 'minVersion' && Number(value) > 1,
  )
}

import { readFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { XML_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { XsdError, type Location } from '../errors.js'
import { checkGrammar } from './grammar.js'
import { parseSchema, XS_NAMESPACE, type XsdDocument, type XsdNode } from './parse.js'
import { XML_NAMESPACE_SCHEMA } from './xml-namespace.js'

export interface LoadOptions {
  /** Local files by `schemaLocation`, or by an imported namespace. */
  map?: ReadonlyMap<string, string>
  /** Returns the content of a file, and throws if it does not exist. */
  read?: (path: string) => Buffer
}

const URL_START = /^[a-z][a-z\d+.-]+:/i

/**
 * Reads a schema with all files that it includes and imports. The entry file comes first in the result. Each
 * `schemaLocation` is rewritten to a relative path.
 */
export function loadSchemaFiles(
  entry: string,
  { map = new Map(), read = readFileSync }: LoadOptions,
): XsdDocument[] {
  return new Loader(resolve(entry), map, read).loadAll()
}

export function relativePath(from: string, to: string): string {
  return relative(dirname(from), to).replaceAll(sep, '/')
}

class Loader {
  readonly #documents: XsdDocument[] = []
  /** The imports whose file was not found. Another import may still load their namespace. */
  readonly #unresolvedImports: { node: XsdNode; from: XsdDocument; fault: XsdError | undefined }[] = []
  /** Every `schemaLocation` and imported namespace. These are the valid keys for `--map`. */
  readonly #locations = new Set<string>()

  constructor(
    private readonly entry: string,
    private readonly map: ReadonlyMap<string, string>,
    private readonly read: (path: string) => Buffer,
  ) {}

  loadAll(): XsdDocument[] {
    const content = this.#contentOf(this.entry, { file: displayPath(this.entry) }, 'The file')
    if (content instanceof XsdError) throw content
    this.#add(this.entry, content)
    for (const { node, from, fault } of this.#unresolvedImports) {
      const { namespace = '' } = node.attributes
      const found =
        this.#documents.find((each) => each.namespace === namespace) ??
        (namespace === XML_NAMESPACE
          ? this.#add(join(dirname(this.entry), 'xml-namespace.xsd'), Buffer.from(XML_NAMESPACE_SCHEMA))
          : undefined)
      if (!found && fault && namespace !== XS_NAMESPACE) throw fault
      rewriteLocation(node, from, found)
    }
    this.#checkMapIsUsed()
    return this.#documents
  }

  #checkMapIsUsed(): void {
    const unused = [...this.map.keys()].find((key) => !this.#locations.has(key))
    if (unused === undefined) return
    const known = [...this.#locations].map((location) => `"${location}"`).join(', ')
    throw new XsdError(
      { file: displayPath(this.entry) },
      `--map names "${unused}", which is no schemaLocation or imported namespace of the XSD. ${known ? `It has ${known}.` : 'It has none.'}`,
    )
  }

  #contentOf(path: string, location: Location, subject: string, remedy = ''): Buffer | XsdError {
    try {
      return this.read(path)
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException
      return new XsdError(
        location,
        `${subject} ${code === 'ENOENT' ? 'does not exist' : `cannot be read: ${message}`}.${remedy}`,
      )
    }
  }

  /** `inherited` is the namespace of the file that includes this one. */
  #add(path: string, content: Buffer, inherited = ''): XsdDocument {
    const known = this.#documents.find(
      (each) => each.path === path && each.namespace === (each.root.attributes.targetNamespace ?? inherited),
    )
    if (known) return known
    const root = parseSchema(content, displayPath(path))
    checkGrammar(root)
    const document = { path, root, namespace: root.attributes.targetNamespace ?? inherited }
    this.#documents.push(document)
    importXmlNamespace(document)
    for (const node of root.children)
      if (['include', 'import', 'redefine'].includes(node.kind)) this.#follow(node, document)
    return document
  }

  #follow(node: XsdNode, from: XsdDocument): void {
    const isImport = node.kind === 'import'
    const found = this.#find(node, from)
    if (!found || found instanceof XsdError) {
      if (!isImport && found) throw found
      return void this.#unresolvedImports.push({ node, from, fault: found })
    }
    const wanted = isImport ? (node.attributes.namespace ?? '') : from.namespace
    const target = this.#add(found.path, found.content, isImport ? '' : wanted)
    if (target.namespace !== wanted)
      throw new XsdError(
        node,
        `${displayPath(found.path)} has the targetNamespace "${target.namespace}", but <${node.tag.name}> needs "${wanted}".`,
      )
    rewriteLocation(node, from, target)
  }

  #find(node: XsdNode, from: XsdDocument): { path: string; content: Buffer } | XsdError | undefined {
    const { schemaLocation: location, namespace } = node.attributes
    for (const key of [location, namespace]) if (key !== undefined) this.#locations.add(key)
    const mapped = this.map.get(location ?? '') ?? this.map.get(namespace ?? '')
    if (mapped === undefined && location === undefined) return undefined
    const remedy =
      mapped !== undefined
        ? ' Correct the file in --map.'
        : ` Name a local copy with --map "${location ?? namespace}=<file>".`
    if (mapped === undefined && URL_START.test(location!))
      return new XsdError(
        node,
        `<${node.tag.name}> refers to ${location}, and the command fetches nothing.${remedy}`,
      )
    const path =
      mapped === undefined ? resolve(dirname(from.path), locationToPath(location!)) : resolve(mapped)
    const content = this.#contentOf(
      path,
      node,
      `<${node.tag.name}> refers to ${displayPath(path)}, which`,
      remedy,
    )
    if (content instanceof XsdError && mapped !== undefined) throw content
    return content instanceof XsdError ? content : { path, content }
  }
}

const displayPath = (path: string) => relative('', path)

export function locationToPath(location: string): string {
  const path = location.replaceAll('\\', '/')
  try {
    return decodeURIComponent(path)
  } catch {
    return path
  }
}

function rewriteLocation(node: XsdNode, from: XsdDocument, to: XsdDocument | undefined): void {
  node.attributes.schemaLocation = to && encodeURI(relativePath(from.path, to.path))
}

/** Adds an import of the `xml:` namespace if a schema uses an attribute such as `xml:lang` without importing it. */
function importXmlNamespace({ root, namespace }: XsdDocument): void {
  const usesIt = (node: XsdNode): boolean =>
    !!node.attributes.ref?.startsWith('xml:') || node.children.some(usesIt)
  const importsIt = root.children.some(
    ({ kind, attributes }) => kind === 'import' && attributes.namespace === XML_NAMESPACE,
  )
  if (namespace === XML_NAMESPACE || importsIt || !usesIt(root)) return
  const tag = { name: root.tag.name.replace(/schema$/, 'import'), scope: root.tag.scope }
  root.children.unshift({
    ...root,
    kind: 'import',
    attributes: { namespace: XML_NAMESPACE },
    children: [],
    parent: root,
    tag,
  })
}

import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { isXmlName, XML_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { uriOf, type NamespaceScope } from '../parsing/tags.js'
import { escapeAttribute } from '../writing/escape.js'
import type { Namespaces } from '../writing/namespaces.js'

// In data, a qualified name is `{namespace}name`, or just `name` if it has no namespace.

export function expandedName(uri: string, local: string): string {
  return uri === '' ? local : `{${uri}}${local}`
}

/** Splits `{namespace}name`. Returns `undefined` if the text is not a valid name. */
export function splitName(name: string): { uri: string; local: string } | undefined {
  const brace = name.startsWith('{') ? name.lastIndexOf('}') : -1
  const local = name.slice(brace + 1)
  return isXmlName(local) && brace !== 1 ? { uri: name.slice(1, Math.max(brace, 1)), local } : undefined
}

/**
 * Converts `prefix:local` to `{namespace}local`. Returns `undefined` if it is malformed or its prefix is undeclared.
 */
export function resolveName(text: string, scope: NamespaceScope): string | undefined {
  const colon = text.indexOf(':')
  const uri = colon < 0 ? scope.defaultUri : colon === 0 ? undefined : uriOf(text.slice(0, colon), scope)
  const local = text.slice(colon + 1)
  return uri !== undefined && isXmlName(local) ? expandedName(uri, local) : undefined
}

/** Writes the qualified names in the data of one element. It declares each prefix that the root has not declared. */
export class LocalPrefixes {
  declarations = ''
  readonly #prefixes = new Map<string, string>()

  constructor(
    private readonly namespaces: Namespaces,
    private readonly defaultUri: string,
  ) {}

  /** Formats a name, or a list of names, as an attribute's value or as a text. */
  formatNames(names: unknown): string {
    return [names]
      .flat()
      .map((name) => this.#formatName(String(name)))
      .join(' ')
  }

  #formatName(name: string): string {
    const { uri, local } =
      splitName(name) ?? throwCannotWrite(`${quote(name)} is no qualified name. Write it as {namespace}name.`)
    if (uri === this.defaultUri) return local
    if (uri !== '') return this.prefixed(uri, local)
    throwCannotWrite(
      `${quote(name)} has no namespace, which XML cannot say inside a default one. Give its element an xml.prefix.`,
    )
  }

  prefixed(uri: string, local: string): string {
    let prefix = uri === XML_NAMESPACE ? 'xml' : (this.#prefixes.get(uri) ?? this.namespaces.prefixOf(uri))
    if (prefix === undefined) {
      const wanted = `q${this.#prefixes.size + 1}`
      this.#prefixes.set(uri, (prefix = this.namespaces.unusedPrefix(`${wanted}_`, wanted)))
      this.declarations += ` xmlns:${prefix}="${escapeAttribute(uri)}"`
    }
    return `${prefix}:${local}`
  }
}

function throwCannotWrite(message: string): never {
  throw connegError('FST_CONNEG_CANNOT_WRITE', message)
}

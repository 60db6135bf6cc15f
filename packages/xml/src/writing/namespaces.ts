import type { Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import {
  badSchemaError,
  reachableFrom,
  xmlHintsOf,
  XSI_NAMESPACE,
} from '@fastify-conneg/model/internal/schema'
import type { XmlName } from '../mapping/names.js'
import { splitTypeName, TYPE_PREFIXES } from '../mapping/type-names.js'
import { escapeAttribute } from './escape.js'

/** An element's tags. `open` lacks the closing `>`, so that attributes can follow. */
export interface ElementTags {
  open: string
  close: string
  /** The default namespace inside the element. */
  defaultUri: string
  prefix?: string
}

/** The namespace prefixes for writing one schema. All are declared on the root, so that no element repeats them. */
export class Namespaces {
  readonly #uris = new Map<string, string>([['xsi', XSI_NAMESPACE]])
  #declarations = ''
  #usesXsi = false

  constructor(root: Shape) {
    const hints = [...reachableFrom(root)].map(xmlHintsOf)
    for (const { uri, prefix, place } of hints) {
      // An attribute is never in the default namespace (Namespaces in XML §6.2).
      if (uri && (prefix !== undefined || place === 'attribute')) this.#declare(uri, prefix)
    }
    const unbound = hints.find(({ uri, prefix }) => prefix !== undefined && !uri && !this.#uris.has(prefix))
    if (unbound)
      throw badSchemaError(`xml.prefix "${unbound.prefix}" has no namespace. Give xml.namespace beside it.`)
    this.#usesXsi = hints.some(({ uri, prefix }) => uri === XSI_NAMESPACE || prefix === 'xsi')
  }

  #declare(uri: string, wanted: string | undefined): void {
    if (wanted === 'xml' || (wanted === undefined ? this.prefixOf(uri) : this.#uris.get(wanted) === uri))
      return
    if (wanted !== undefined && this.#uris.has(wanted) && this.prefixOf(uri)) return
    const prefix = this.unusedPrefix(wanted ?? 'ns', wanted ?? 'ns1')
    this.#uris.set(prefix, uri)
    this.#declarations += ` xmlns:${prefix}="${escapeAttribute(uri)}"`
  }

  prefixOf(uri: string): string | undefined {
    return [...this.#uris].find(([, declared]) => declared === uri)?.[0]
  }

  /** Returns the `xmlns` attributes that declare the prefixes. */
  declarations(withXsi: boolean): string {
    return withXsi || this.#usesXsi
      ? `${this.#declarations} xmlns:xsi="${XSI_NAMESPACE}"`
      : this.#declarations
  }

  qualify({ local, uri, prefix }: XmlName): string {
    if (!uri) return prefix === undefined ? local : `${prefix}:${local}`
    return `${prefix === 'xml' || (prefix !== undefined && this.#uris.get(prefix) === uri) ? prefix : this.prefixOf(uri)}:${local}`
  }

  /** Writes an element's `xsi:type` attribute. It also declares the type's prefix if the root does not. */
  typeAttribute(name: XmlName, value: string, element: Pick<ElementTags, 'defaultUri' | 'prefix'>): string {
    const { uri, prefix, local } = splitTypeName(value)
    const attribute = (text: string) => ` ${this.qualify(name)}="${escapeAttribute(text)}"`
    const declared = (own: string, ownUri: string) =>
      ` xmlns:${own}="${escapeAttribute(ownUri)}"${attribute(`${own}:${local}`)}`
    if (prefix !== undefined) {
      const wellKnown = this.#uris.has(prefix) ? undefined : TYPE_PREFIXES.get(prefix)
      return wellKnown ? declared(prefix, wellKnown) : attribute(value)
    }
    if (uri === undefined)
      return attribute(element.prefix && element.defaultUri === '' ? `${element.prefix}:${local}` : local)
    if (uri === element.defaultUri) return attribute(local)
    if (uri === '')
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        `The type ${quote(value)} has no namespace, which xsi:type cannot say inside a default one. Give its element an xml.prefix.`,
      )
    const found = this.prefixOf(uri)
    return found ? attribute(`${found}:${local}`) : declared(this.unusedPrefix('type'), uri)
  }

  unusedPrefix(stem: string, first = stem): string {
    let prefix = first
    for (let number = 2; this.#uris.has(prefix); number++) prefix = `${stem}${number}`
    return prefix
  }

  tags(name: XmlName, defaultUri: string): ElementTags {
    const { local, uri, prefix } = name
    if (prefix !== undefined) {
      const qualified = this.qualify(name)
      return { open: `<${qualified}`, close: `</${qualified}>`, defaultUri, prefix: qualified.split(':')[0]! }
    }
    const declaration = uri === undefined || uri === defaultUri ? '' : ` xmlns="${escapeAttribute(uri)}"`
    return { open: `<${local}${declaration}`, close: `</${local}>`, defaultUri: uri ?? defaultUri }
  }
}

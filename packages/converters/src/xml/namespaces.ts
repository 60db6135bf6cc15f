import type { Shape } from '@fastify-conneg/model'
import { reachableFrom } from '@fastify-conneg/model/internal'
import { escapeAttribute } from './escape.js'
import { badMapping, hintsOf, type XmlName } from './mapping.js'
import { XSI_NAMESPACE } from './names.js'

/** An element's tags. `open` lacks the closing `>`, so that attributes can follow. */
export interface Tags {
  open: string
  close: string
  /** The default namespace inside the element. */
  defaultUri: string
}

/** The prefixes of one document. All are declared on its root, so that no element repeats them. */
export class Namespaces {
  readonly #uris = new Map<string, string>([['xsi', XSI_NAMESPACE]])
  #declarations = ''
  #usesXsi = false

  constructor(root: Shape) {
    const hints = [...reachableFrom(root)].map(hintsOf)
    for (const { uri, prefix, place } of hints) {
      // An attribute is never in the default namespace (Namespaces in XML §6.2).
      if (uri && (prefix !== undefined || place === 'attribute')) this.#declare(uri, prefix)
    }
    const loose = hints.find(({ uri, prefix }) => prefix !== undefined && !uri && !this.#uris.has(prefix))
    if (loose)
      throw badMapping(`xml.prefix "${loose.prefix}" has no namespace. Give xml.namespace beside it.`)
    this.#usesXsi = hints.some(({ uri, prefix }) => uri === XSI_NAMESPACE || prefix === 'xsi')
  }

  #declare(uri: string, wanted: string | undefined): void {
    if (wanted === 'xml' || (wanted === undefined ? this.#find(uri) : this.#uris.get(wanted) === uri)) return
    if (wanted !== undefined && this.#uris.has(wanted) && this.#find(uri)) return
    let prefix = wanted ?? 'ns1'
    for (let number = 2; this.#uris.has(prefix); number++) prefix = `${wanted ?? 'ns'}${number}`
    this.#uris.set(prefix, uri)
    this.#declarations += ` xmlns:${prefix}="${escapeAttribute(uri)}"`
  }

  #find(uri: string): string | undefined {
    return [...this.#uris].find(([, declared]) => declared === uri)?.[0]
  }

  /** The attributes that declare the prefixes. */
  declarations(withXsi: boolean): string {
    return withXsi || this.#usesXsi
      ? `${this.#declarations} xmlns:xsi="${XSI_NAMESPACE}"`
      : this.#declarations
  }

  qualify({ local, uri, prefix }: XmlName): string {
    if (!uri) return prefix === undefined ? local : `${prefix}:${local}`
    return `${prefix === 'xml' || (prefix !== undefined && this.#uris.get(prefix) === uri) ? prefix : this.#find(uri)}:${local}`
  }

  tags(name: XmlName, defaultUri: string): Tags {
    const { local, uri, prefix } = name
    if (prefix !== undefined)
      return { open: `<${this.qualify(name)}`, close: `</${this.qualify(name)}>`, defaultUri }
    const declaration = uri === undefined || uri === defaultUri ? '' : ` xmlns="${escapeAttribute(uri)}"`
    return { open: `<${local}${declaration}`, close: `</${local}>`, defaultUri: uri ?? defaultUri }
  }
}

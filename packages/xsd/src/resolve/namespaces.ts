import type { XsdNamespaces } from '@fastify-conneg/model/internal/schema'

/** Parses the `namespace` attribute of a wildcard. */
export function parseNamespaces(text: string, target: string): XsdNamespaces {
  if (text === '##any') return { not: [] }
  if (text === '##other') return { not: [...new Set([target, ''])] }
  const uris = text.split(/\s+/).filter(Boolean)
  return { only: uris.map((uri) => (uri === '##targetNamespace' ? target : uri === '##local' ? '' : uri)) }
}

const complement = (set: XsdNamespaces): XsdNamespaces =>
  'only' in set ? { not: set.only } : { only: set.not }

export function union(a: XsdNamespaces, b: XsdNamespaces): XsdNamespaces {
  if ('not' in a)
    return { not: a.not.filter((uri) => ('not' in b ? b.not.includes(uri) : !b.only.includes(uri))) }
  return 'not' in b ? union(b, a) : { only: [...new Set([...a.only, ...b.only])] }
}

export function intersection(a: XsdNamespaces, b: XsdNamespaces): XsdNamespaces {
  return complement(union(complement(a), complement(b)))
}

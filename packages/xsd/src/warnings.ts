import { dirname, resolve } from 'node:path'
import { matchesQuickly } from '@fastify-conneg/xml/internal'
import { XsdError } from './errors.js'
import { locationToPath } from './load/load.js'
import type { XsdDocument, XsdNode } from './load/parse.js'
import { findAmbiguousLeaf } from './map/ambiguity.js'
import { termOf } from './map/terms.js'
import { translatePattern } from './resolve/patterns.js'
import type { Resolver } from './resolve/resolver.js'

const descendantsOf = (node: XsdNode): XsdNode[] => [node, ...node.children.flatMap(descendantsOf)]
const warning = ({ file, line }: XsdNode, message: string) => `${file}:${line}: Warning: ${message}`

/** Returns warnings for problems that do not stop the command, but will cause trouble in an app. */
export function warningsFor(documents: readonly XsdDocument[], resolver: Resolver): string[] {
  const nodes = documents.flatMap(({ root }) => descendantsOf(root))
  const warnings = [
    ...repeatedImportWarnings(documents),
    ...nodes.filter(({ kind }) => kind === 'complexType').flatMap((node) => ambiguityWarning(node, resolver)),
    ...nodes.filter(isSlowPattern).map(slowPatternWarning),
  ]
  // A file without a namespace appears once for each namespace that includes it, so remove duplicate warnings.
  return [...new Set(warnings)]
}

/** libxml2 compiles every type, so types that no root uses are checked too. */
function ambiguityWarning(node: XsdNode, resolver: Resolver): string | [] {
  try {
    const { particle } = resolver.complexType(node)
    const term = particle && termOf(particle, resolver.hierarchy)
    const leaf = term && findAmbiguousLeaf(term)
    if (!leaf) return []
    const subject = leaf.element ? `An element "${leaf.element.name.local}"` : 'An element'
    return warning(
      node,
      `The content model is ambiguous. ${subject} can match two places in it, which XSD 1.0 forbids. xml({ xsd }) may refuse to start. Correct the XSD, or leave "xsd" out.`,
    )
  } catch (error) {
    // A type that cannot be resolved has stopped the command already, unless no root uses it.
    if (error instanceof XsdError) return []
    throw error
  }
}

function isSlowPattern({ kind, attributes }: XsdNode): boolean {
  try {
    return kind === 'pattern' && !matchesQuickly(translatePattern(attributes.value!))
  } catch {
    // A malformed pattern has stopped the command already, unless no root uses it.
    return false
  }
}

function slowPatternWarning(node: XsdNode): string {
  return warning(
    node,
    `The pattern "${node.attributes.value}" has counts so large that one request could keep the server busy. Use smaller counts, or "*" with a maxLength.`,
  )
}

function repeatedImportWarnings(documents: readonly XsdDocument[]): string[] {
  const firstFiles = new Map<string, string>()
  return documents.flatMap(({ path, root }) =>
    root.children.flatMap((node) => {
      const { namespace = '', schemaLocation } = node.attributes
      if (node.kind !== 'import' || schemaLocation === undefined) return []
      const file = resolve(dirname(path), locationToPath(schemaLocation))
      if (!firstFiles.has(namespace)) firstFiles.set(namespace, file)
      if (firstFiles.get(namespace) === file) return []
      return warning(
        node,
        `The namespace "${namespace}" is imported from two files. The generated schemas use both, but xml({ xsd }) reads only the first and may refuse to start. Import one file that includes both.`,
      )
    }),
  )
}

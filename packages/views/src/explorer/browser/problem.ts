import { asRecord, errorEntriesOf, type ErrorEntry } from '../shared/problem.js'
import { syntaxOf } from '../shared/syntax.js'

export interface ShownProblem {
  message: string | undefined
  errors: ErrorEntry[]
}

/** Reads the body of an error response: a problem in JSON or XML, or Fastify's own error format. */
export function readProblem(text: string, mediaType: string): ShownProblem {
  const problem = asRecord(parse(text, mediaType))
  const message = [problem.detail, problem.message, problem.title].find((each) => typeof each === 'string')
  return { message, errors: errorEntriesOf(problem) }
}

function parse(text: string, mediaType: string): unknown {
  try {
    // A document from DOMParser runs no script and loads nothing.
    return syntaxOf(mediaType) === 'xml'
      ? dataOf(new DOMParser().parseFromString(text, 'application/xml').documentElement)
      : JSON.parse(text)
  } catch {
    return undefined
  }
}

/** Converts an XML problem to data. The items of a list are `<i>` elements (RFC 9457, appendix B). */
function dataOf(node: Element): unknown {
  const children = [...node.children]
  if (children.length === 0) return node.textContent
  if (children.every(({ localName }) => localName === 'i')) return children.map(dataOf)
  return Object.fromEntries(children.map((child) => [child.localName, dataOf(child)]))
}

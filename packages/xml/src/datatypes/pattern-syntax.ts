// Parses a pattern that the XSD command has translated to JavaScript. Such a pattern has only characters, classes,
// groups, alternatives and quantifiers. A look-ahead appears only inside a group that matches one character.

export type PatternNode =
  | { kind: 'character'; source: string }
  | { kind: 'sequence' | 'choice'; parts: PatternNode[] }
  | { kind: 'repeat'; part: PatternNode; min: number; max: number }

const TOKEN = /\(\?[:=!]|\[(?:\\.|[^\]\\])*\]|\\[pPu]\{[^}]*\}|\\u[\dA-Fa-f]{4}|\\.|\{\d+(?:,\d*)?\}|[^[]/gsuy
const QUANTIFIERS: Record<string, [number, number] | undefined> = {
  '?': [0, 1],
  '*': [0, Infinity],
  '+': [1, Infinity],
}

function parseQuantifier(token = ''): [min: number, max: number] | undefined {
  if (!token.startsWith('{')) return QUANTIFIERS[token]
  const [min, max = min] = token.slice(1, -1).split(',')
  return [Number(min), max === '' ? Infinity : Number(max)]
}

export function parsePattern(source: string): PatternNode {
  const tokens = source.match(TOKEN) ?? []
  let index = 0

  function choice(): PatternNode {
    const branches: PatternNode[][] = [[]]
    for (let token; (token = tokens[index++]) !== undefined && token !== ')';) {
      if (token === '|') branches.push([])
      else branches.at(-1)!.push(repeated(atom(token)))
    }
    return { kind: 'choice', parts: branches.map((parts) => ({ kind: 'sequence', parts })) }
  }

  function atom(token: string): PatternNode {
    if (token !== '(?:') return { kind: 'character', source: token }
    if (tokens[index] !== '(?=' && tokens[index] !== '(?!') return choice()
    const start = index - 1
    for (let depth = 1; depth > 0; index++)
      depth += tokens[index] === ')' ? -1 : Number(tokens[index]![0] === '(')
    return { kind: 'character', source: tokens.slice(start, index).join('') }
  }

  function repeated(part: PatternNode): PatternNode {
    const range = parseQuantifier(tokens[index])
    if (!range) return part
    index++
    return { kind: 'repeat', part, min: range[0], max: range[1] }
  }

  return choice()
}

const MAX_PATHS = 10_000
/**
 * The number of paths that an unbounded repetition counts as. One stays under the limit, and two in a row exceed it.
 */
const UNBOUNDED_PATHS = 1000

/** Whether a backtracking engine has so few paths to try that its time is linear in the length of the text. */
export function hasLimitedBacktracking(node: PatternNode): boolean {
  return countPaths(node) <= MAX_PATHS
}

function countPaths(node: PatternNode): number {
  if (node.kind === 'character') return 1
  if (node.kind !== 'repeat')
    return node.parts
      .map(countPaths)
      .reduce((a, b) => (node.kind === 'choice' ? a + b : a * b), Number(node.kind === 'sequence'))
  const each = countPaths(node.part)
  if (node.max === Infinity) return each === 1 ? UNBOUNDED_PATHS : Infinity
  return (node.max - node.min + 1) * each ** node.max
}

/** Estimates the number of states in the pattern's automaton, in which every counted repetition is expanded. */
export function countStates(node: PatternNode): number {
  if (node.kind === 'character') return 1
  if (node.kind !== 'repeat') return node.parts.reduce((sum, part) => sum + countStates(part), 1)
  return (countStates(node.part) + 1) * (node.max === Infinity ? node.min + 1 : node.max)
}

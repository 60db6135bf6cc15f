import { connegError } from '@fastify-conneg/model/internal'
import { Piece, type Bound, type Chunks } from './pieces.js'

/** Where in the array the next byte stands. */
type Place = 'start' | 'first' | 'next' | 'item' | 'after' | 'end'

/** Cuts a JSON array into the texts of its items. It checks what lies between them, and leaves the rest to a parser. */
export async function* itemsOf(chunks: Chunks, bound: Bound): AsyncGenerator<Buffer, void> {
  const item = new Piece('a row', bound)
  const nesting = new Nesting()
  let place = 'start' as Place
  let count = 0
  const malformed = (fault: string) =>
    connegError(
      'FST_CONNEG_INVALID_RESPONSE',
      `${bound.label} answered with a malformed JSON list: ${fault} after ${count} ${count === 1 ? 'row' : 'rows'}.`,
    )

  for await (const chunk of chunks) {
    let start = 0
    for (let index = 0; index < chunk.length; index++) {
      const character = String.fromCharCode(chunk[index]!)
      if (place !== 'item') {
        if (' \t\r\n'.includes(character)) continue
        const next = placeAfter(place, character)
        if (!next) throw malformed(`unexpected ${JSON.stringify(character)}`)
        place = next
        start = index
        if (place !== 'item') continue
      }
      const ends = nesting.step(character)
      if (!ends) continue
      if (ends === 'before') index--
      item.add(chunk.subarray(start, index + 1))
      place = 'after'
      count++
      yield item.take()
    }
    if (place === 'item') item.add(chunk.subarray(start))
  }
  if (place !== 'end') throw malformed('it ends without its "]"')
}

function placeAfter(place: Place, character: string): Place | undefined {
  // Only a byte-order mark can precede the bracket, as the caller has looked.
  if (place === 'start') return character === '[' ? 'first' : 'start'
  if (place === 'end') return undefined
  if (character === ']') return place === 'next' ? undefined : 'end'
  if (character === ',') return place === 'after' ? 'next' : undefined
  return place === 'after' ? undefined : 'item'
}

/** Follows the strings and brackets of one item after another. */
class Nesting {
  #depth = 0
  #text: 'outside' | 'inside' | 'escape' = 'outside'

  /** Says if the item ends `with` this character or, as a number does, `before` it. */
  step(character: string): 'with' | 'before' | undefined {
    if (this.#text === 'escape') this.#text = 'inside'
    else if (this.#text === 'inside') {
      if (character === '\\') this.#text = 'escape'
      if (character !== '"') return undefined
      this.#text = 'outside'
      if (this.#depth === 0) return 'with'
    } else if (character === '"') this.#text = 'inside'
    else if (character === '[' || character === '{') this.#depth++
    else if (this.#depth === 0) return character === ',' || character === ']' ? 'before' : undefined
    else if ((character === ']' || character === '}') && --this.#depth === 0) return 'with'
    return undefined
  }
}

const PIECES_PER_JOIN = 256
const MAX_JOINED_LENGTH = 1024

/**
 * Joins many short strings. With `+=` alone, each would take many times its length in memory until the result is used.
 */
export class TextBuilder {
  #text = ''
  readonly #pieces: string[] = []

  add(piece: string): void {
    // A long piece is not copied, as it may be added to another builder at each level of nesting.
    if (piece.length > MAX_JOINED_LENGTH) this.#text = this.toString() + piece
    else if (this.#pieces.push(piece) === PIECES_PER_JOIN) this.toString()
  }

  toString(): string {
    this.#text += this.#pieces.join('')
    this.#pieces.length = 0
    return this.#text
  }
}

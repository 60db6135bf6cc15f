export interface Location {
  /** The file's path, as the user would type it. */
  file: string
  line?: number
}

/** An error in the input, which the command prints without a stack trace. */
export class XsdError extends Error {
  constructor({ file, line }: Location, message: string) {
    super(`${file}${line === undefined ? '' : `:${line}`}: ${message}`)
  }
}

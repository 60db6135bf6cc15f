import { de } from './languages/de.js'
import { en } from './languages/en.js'

export const LOCALES = ['en', 'de']

export type Messages = typeof en & { columns: Record<string, string | undefined> }

const [english, german] = [en, de].map((words) => ({
  ...words,
  columns: { id: words.sheets.id, ...words.fields, updated: words.sheets.updated },
}))

export function messagesFor(locale: string | undefined): Messages {
  return locale === 'de' ? german! : english!
}

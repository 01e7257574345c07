/** How to spell the letters that are not a plain one with an accent. */
const SPELLED: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ı: "i",
};

/** Suggests a slug for a name. It is empty if the name has no Latin letter, as a slug needs one. */
export function slugFrom(name: string): string {
  const slug = name
    .replace(/[\p{So}'’]/gu, "")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .replace(/[^a-z\d]/g, (character) => SPELLED[character] ?? " ")
    .trim()
    .replace(/ +/g, "-")
    .slice(0, 100)
    .replace(/-$/, "");
  return /[a-z]/.test(slug) ? slug : "";
}

# A text of at most so many bytes, that does not end inside a character.
function cut(text, bytes) {
  if (length(text) > bytes) { text = substr(text, 1, bytes); sub("[\300-\377][\200-\277]*$", "", text) }
  return text
}

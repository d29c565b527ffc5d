# Completes commands and flags from the program's own --help, so that it is never out of date.
_stripecast() {
  local word=${COMP_WORDS[COMP_CWORD]} depth=1 pattern='^  \K[a-z]+(?=  )' words
  [[ ! ${COMP_WORDS[1]} =~ ^(disk|key|playlist)$ ]] || depth=2
  if [[ $word == -* ]]; then
    pattern='^  (-.,)?\K--[a-z-]+'
  elif ((COMP_CWORD > depth)); then
    return
  fi
  words=$("${COMP_WORDS[@]:0:(COMP_CWORD > depth ? depth + 1 : COMP_CWORD)}" --help 2>/dev/null | grep -oP "$pattern")
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _stripecast stripecast stripecast-bench

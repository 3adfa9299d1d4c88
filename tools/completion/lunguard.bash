# SPDX-License-Identifier: GPL-2.0
# Completion for lunguard, lunguardd, lunguard-manager and lunguard-agent, from their own --help.

# Only names that are plain words: the shell would expand others when they are inserted.
_lunguard_offer() {
	local word
	while IFS= read -r word; do
		[[ $word != "$cur"* || $word == *[!A-Za-z0-9._:/=-]* ]] || COMPREPLY+=("$word")
	done
}

_lunguard_coordinators() { command ls /sys/kernel/config/lunguard 2>/dev/null; }

_lunguard_column() {
	cut -d' ' -f"$2" /sys/kernel/config/lunguard/*/"$1" 2>/dev/null | grep -v '^accessid\.'
}

_lunguard_backstores() { _lunguard_column units 3 | cut -d/ -f2; }

_lunguard_names() { _lunguard_column annotation 1 | sed -n "s|^$1/||p"; }

_lunguard_initiators() { { _lunguard_column acl 1; _lunguard_column sessions 1; } | cut -d, -f1; }

_lunguard_hosts() { { _lunguard_initiators; _lunguard_names host; } | sort -u; }

_lunguard_ports() {
	# Whole targets, until a slash after one asks for its portal groups.
	local edit='s|/tpgt_.*||'
	[[ $cur != */*/* ]] || edit='s|/tpgt_|/|'
	(cd /sys/kernel/config/target 2>/dev/null && compgen -G '*/*/tpgt_*') | sed "$edit" | sort -u
}

# Return: 1 if the word is no option's value.
_lunguard_value() {
	case $prev in
	--*-file | --config | --state-dir) _filedir ;;
	--port | --add-port | --remove-port | --via) _lunguard_offer < <(_lunguard_ports) ;;
	--host) _lunguard_offer < <(_lunguard_hosts) ;;
	--group) _lunguard_offer < <(_lunguard_names group) ;;
	--initiator | --with) _lunguard_offer < <(_lunguard_initiators) ;;
	--lun) _lunguard_offer < <(_lunguard_backstores | sed "s/^/${cur%%[!0-9]*}=/") ;;
	--disk) _lunguard_offer < <(_lunguard_backstores) ;;
	--portion) _lunguard_offer < <(printf '%s\n' key-overrides invalid-keys conflicts) ;;
	--wire-format) _lunguard_offer < <(printf '%s\n' spc4 99-245r7) ;;
	--logins) _lunguard_offer < <(printf '%s\n' any granted) ;;
	--method) _lunguard_offer < <(printf '%s\n' capkey nosec) ;;
	--algorithm) _lunguard_offer < <(printf '%s\n' sha256 sha512) ;;
	*) return 1 ;;
	esac
}

_lunguard() {
	local cur prev words cword verbs verb=() usage
	_init_completion -n := || return

	# Each command's words, without its operands.
	verbs=$("$1" --help | sed -n 's/^  \([a-z][a-z-]*\( [a-z][a-z-]*\)\?\).*/\1/p')
	((cword < 2)) || ! grep -qE -e "^${words[1]//[!a-z-]/}( |\$)" <<<"$verbs" || verb=("${words[1]}")
	((cword < 3)) || ! grep -qxF -e "${words[1]} ${words[2]}" <<<"$verbs" || verb+=("${words[2]}")
	usage=$("$1" "${verb[@]}" --help 2>/dev/null)

	if _lunguard_value; then
		:
	elif [[ $cur == -* ]]; then
		_lunguard_offer < <({ grep '^Options:' <<<"$usage" || echo "$usage"; } |
			grep -oE -e '--[a-z][a-z-]*' | sort -u)
	elif [ ${#verb[@]} = 0 ]; then
		_lunguard_offer < <(cut -d' ' -f1 <<<"$verbs" | sort -u)
	else
		((cword != 2)) || _lunguard_offer < <(sed -n "s/^${verb[0]//[!a-z-]/} //p" <<<"$verbs")
		usage=${usage%%$'\n'*}
		if [[ $cur == [/.~]* || $usage == *FILE* ]]; then
			_filedir
		fi
		if ((cword == ${#verb[@]} + 1)) && [[ $usage == *NAME* || $usage == *TARGET* ]]; then
			_lunguard_offer < <(_lunguard_coordinators)
		elif [[ $usage == *BACKSTORE* ]]; then
			_lunguard_offer < <(_lunguard_backstores)
		fi
		[[ $usage != *"] HOST ["* ]] || _lunguard_offer < <(_lunguard_hosts)
		[[ $usage != *"] ALIAS"* ]] || _lunguard_offer < <(_lunguard_names host)
		[[ $usage != *"] GROUP"* ]] || _lunguard_offer < <(_lunguard_names group)
	fi
	# Readline takes the word to start after its last colon or equals sign.
	[[ $cur != *[:=]* ]] || COMPREPLY=("${COMPREPLY[@]#"${cur%"${cur##*[:=]}"}"}")
}

complete -F _lunguard lunguard lunguardd lunguard-manager lunguard-agent

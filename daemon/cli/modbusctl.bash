# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Bash completion for modbusctl. Commands and options are read from its --help.

_modbusctl_offer() {
	mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "$word")
}

_modbusctl_files() {
	compopt -o filenames 2>/dev/null
	_modbusctl_offer -f
}

_modbusctl_maps() {
	local prefix folders folder path

	prefix=$(command -v "$program")
	IFS=: read -ra folders <<<"${MODBUS_MAP_PATH-}"
	for folder in "${folders[@]}" /etc/modbus/maps "${prefix%/bin/*}/share/modbus/maps"; do
		for path in "$folder/$word"*.map; do
			path=${path%.map}
			[[ -e $path.map ]] && COMPREPLY+=("${path##*/}")
		done
	done
	_modbusctl_files
}

_modbusctl_devices() {
	_modbusctl_offer -W "$(cat /sys/class/modbus/*/name /dev/null 2>/dev/null)" "$@"
}

_modbusctl_values() {
	local path

	if [[ $word != */* ]]; then
		compopt -o nospace 2>/dev/null
		_modbusctl_devices -S /
		return
	fi
	for path in "/run/modbus/$word"*; do
		[[ -e $path ]] && COMPREPLY+=("${path#/run/modbus/}")
	done
}

# Fails unless the word before this one is an option that takes a value.
_modbusctl_option_value() {
	local option

	option=$(sed -nE "/ $previous,? /s/^ +(-., )?--([a-z-]+) [A-Z].*/\2/p" <<<"$help")
	case $option in
	'')		return 1 ;;
	table)		_modbusctl_offer -W 'holding input coil discrete' ;;
	addresses)	_modbusctl_offer -W 'wire one-based modicon' ;;
	parity)		_modbusctl_offer -W 'none even odd all' ;;
	baud)		_modbusctl_offer -W '1200 2400 4800 9600 19200 38400 57600 115200 all' ;;
	# Asked for a choice that it lacks, it lists those that it has.
	format|type)	_modbusctl_offer -W "$("$program" "$command" "--$option=" 2>&1 |
					       sed -n 's/.*use one of //p' | tr -d ,)" ;;
	map)		_modbusctl_maps ;;
	config|pty)	_modbusctl_files ;;
	esac
	return 0
}

_modbusctl_argument() {
	case $command in
	get|set|watch)	_modbusctl_values ;;
	show|remove|capability|layout)
			_modbusctl_devices ;;
	raw)		if [[ $previous == raw ]]; then
				_modbusctl_devices
			else
				_modbusctl_offer -W 'holding input coil discrete'
			fi ;;
	scan)		_modbusctl_offer -W "$(compgen -G '/dev/tty[A-Z]*'
					       compgen -G '/dev/serial/by-id/*')" ;;
	check|plan|convert|simulate)
			_modbusctl_maps ;;
	esac
}

_modbusctl() {
	local program=$1 word=$2 previous=$3 command='' help i

	COMPREPLY=()
	for ((i = COMP_CWORD - 1; i > 0; i--)); do
		[[ ${COMP_WORDS[i]} == -* ]] || command=${COMP_WORDS[i]}
	done
	if [[ ! $command ]]; then
		_modbusctl_offer -W "--help --version $("$program" --help |
			sed -nE '/^Commands:/,/^$/s/^  ([a-z]+) .*/\1/p')"
		return
	fi

	help=$("$program" help "$command" 2>/dev/null | sed -n '/^Options:/,/^$/p')
	if [[ $previous =~ ^-[a-z0-9-]+$ ]] && _modbusctl_option_value; then
		return
	elif [[ $word == -* ]]; then
		_modbusctl_offer -W "$(sed -nE 's/^ +(-., )?(--[a-z-]+).*/\2/p' <<<"$help")"
	else
		_modbusctl_argument
	fi
}

complete -F _modbusctl modbusctl

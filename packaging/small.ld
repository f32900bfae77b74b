/* For a static link: drops the procedure descriptors of MIPS, which only debuggers read and `strip` leaves. */
SECTIONS { /DISCARD/ : { *(.pdr) } } INSERT AFTER .text;

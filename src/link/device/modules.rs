//! The kernel modules that commands need, and the lines that stop them before they change anything if one is missing.
//!
//! A module may be built in, so `modprobe` cannot tell whether it is there. Each queue and filter is therefore tried on
//! the loopback device, in the very words of the commands, and removed at once. That also stops the commands if this
//! `tc` or this kernel is too old for one of those words.

/// The device on which modules are tried.
const TRIAL: &str = "lo";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    Tbf,
    /// A discipline, by its name in `tc`.
    Queue(&'static str),
    /// Filters that sort packets by their marks.
    Marks,
    /// A filter at the ingress that polices, and one that redirects to an ifb device.
    Police,
    Redirect,
}

impl Need {
    /// Each module with the package that has it in OpenWrt 23.05 and later, whose kernel has fq_codel built in.
    fn modules(self) -> Vec<(String, Option<String>)> {
        let core = |module: &str| (module.to_owned(), Some("kmod-sched-core".to_owned()));
        let own = |module: &str, package: &str| (module.to_owned(), Some(package.to_owned()));
        match self {
            Self::Tbf => vec![core("sch_tbf")],
            Self::Queue("fq_codel") => vec![("sch_fq_codel".into(), None)],
            Self::Queue(name @ ("codel" | "sfq" | "fq")) => vec![own(&format!("sch_{name}"), "kmod-sched")],
            Self::Queue(name) => vec![own(&format!("sch_{name}"), &format!("kmod-sched-{name}"))],
            Self::Marks => vec![core("cls_u32")],
            Self::Police => vec![core("sch_ingress"), core("cls_matchall"), own("act_police", "kmod-sched-act-police")],
            Self::Redirect => {
                vec![core("sch_ingress"), core("cls_matchall"), core("act_mirred"), own("ifb", "kmod-ifb")]
            }
        }
    }

    /// `commands` are those that need it.
    fn trial(self, commands: &[String]) -> Vec<String> {
        let words_from = |name: &str| {
            let rest = commands.iter().find_map(|line| line.split_once(&format!(" {name} ")));
            rest.map_or(name.to_owned(), |(_, rest)| format!("{name} {rest}"))
        };
        let at_root = |words: &str| {
            vec![format!("tc qdisc add dev {TRIAL} root {words} || exit 1"), format!("tc qdisc del dev {TRIAL} root")]
        };
        let at_ingress = |filter: &str| {
            let remove = format!("tc qdisc del dev {TRIAL} ingress");
            let filter = format!("tc filter add dev {TRIAL} ingress {filter} || {{ {remove}; exit 1; }}");
            vec![format!("tc qdisc add dev {TRIAL} ingress || exit 1"), filter, remove]
        };
        match self {
            Self::Tbf => at_root(&words_from("tbf")),
            Self::Queue(name) => at_root(&words_from(name)),
            // The loopback device carries no ARP, so these filters see no packet.
            Self::Marks => at_ingress("protocol arp u32 match mark 1 0xff"),
            Self::Police => at_ingress(&format!("protocol arp matchall action {}", words_from("police"))),
            Self::Redirect => at_ingress(&format!("protocol arp matchall action mirred egress redirect dev {TRIAL}")),
        }
    }
}

fn listed(names: impl Iterator<Item = String>) -> String {
    let mut distinct = Vec::new();
    names.for_each(|name| distinct.extend((!distinct.contains(&name)).then_some(name)));
    distinct.join(" ")
}

/// The commands for a device, after the lines that guard them. `programs` are the packages of the programs that they run.
pub fn guarded(commands: &[String], needs: &[Need], programs: &[&str], device: &str) -> Vec<String> {
    let modules = || needs.iter().flat_map(|need| need.modules());
    let packages = programs.iter().map(|&name| name.to_owned()).chain(modules().filter_map(|module| module.1));
    let (modules, packages) = (listed(modules().map(|module| module.0)), listed(packages));
    let comment = format!("# Kernel modules: {modules}. OpenWrt packages: {packages}.");
    // The loopback device may have the very queue that is being replaced.
    let trials = needs.iter().filter(|_| device != TRIAL).flat_map(|need| need.trial(commands));
    [comment].into_iter().chain(trials).chain(commands.iter().cloned()).collect()
}

/// Gives a device a place for filters at its ingress, and empties that. A `clsact` stays, with its egress filters.
pub fn clear_ingress(device: &str) -> [String; 2] {
    [
        format!("tc qdisc add dev {device} handle ffff: ingress 2>/dev/null || true"),
        format!("tc filter del dev {device} ingress 2>/dev/null || true"),
    ]
}

#[cfg(test)]
#[test]
fn each_module_and_package_is_named_once_and_each_trial_is_undone() {
    let commands = ["tc qdisc add dev wan root cake bandwidth 9bit".to_owned()];
    let lines = guarded(&commands, &[Need::Queue("cake"), Need::Redirect], &["tc-tiny"], "wan");
    assert_eq!(lines[1], "tc qdisc add dev lo root cake bandwidth 9bit || exit 1");
    assert_eq!(
        lines[0],
        "# Kernel modules: sch_cake sch_ingress cls_matchall act_mirred ifb. OpenWrt packages: tc-tiny kmod-sched-cake kmod-sched-core kmod-ifb."
    );
    let count = |start: &str| lines.iter().filter(|line| line.starts_with(start)).count();
    assert_eq!([count("tc qdisc add dev lo"), count("tc qdisc del dev lo")], [2, 2]);
}

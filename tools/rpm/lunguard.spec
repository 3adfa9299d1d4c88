# SPDX-License-Identifier: GPL-2.0
# Built and checked on Debian, and untested on RHEL. There, dkms comes from EPEL.
%{!?_unitdir:%global _unitdir /usr/lib/systemd/system}
%global completions %{_datadir}/bash-completion/completions
%global about %{expand:
lunguard gives each host of the LIO SCSI target its own LUN map, and can make a
disk obey only commands that are backed by a signed, expiring, revocable
credential.}

Name:           lunguard
Version:        0.1
Release:        1%{?dist}
Summary:        Access controls and CbCS for the LIO SCSI target
License:        GPL-2.0-only
Source0:        %{name}-%{version}.tar.gz
ExclusiveArch:  x86_64 aarch64

BuildRequires:  gcc
BuildRequires:  json-c-devel
BuildRequires:  libiscsi-devel
BuildRequires:  make
BuildRequires:  openssl-devel >= 3
BuildRequires:  sg3_utils-devel
BuildRequires:  systemd-devel
BuildRequires:  zlib-devel
BuildRequires:  systemd-rpm-macros

%description %{about}

%package dkms
Summary:        Access controls and CbCS for the LIO SCSI target (module source)
BuildArch:      noarch
Requires:       dkms >= 3.0.3
Requires(post): dkms
Requires(preun): dkms

%description dkms %{about}

This package has DKMS build the kernel module. It needs the headers of each
kernel that the server may boot.

%package server
Summary:        Access controls and CbCS for the LIO SCSI target (server)
Requires:       %{name}-client%{?_isa} = %{version}-%{release}
Requires:       %{name}-dkms = %{version}-%{release}
Requires:       kmod
Requires(pre):  /usr/sbin/groupadd
Requires:       targetcli

%description server %{about}

This package is for the storage server. It has the helper that stores the
policy and restores it before LIO starts, and a tree for targetcli.

%package client
Summary:        Access controls and CbCS for the LIO SCSI target (tools)
Suggests:       iscsi-initiator-utils

%description client %{about}

This package has the lunguard command, the security manager that issues
credentials, and the agent that attaches them. It needs no kernel module.

%prep
%autosetup

%build
%set_build_flags
%make_build tools

%install
make install-tools install-source DESTDIR=%{buildroot} PREFIX=%{_prefix} SBINDIR=%{_sbindir} \
    UNITDIR=%{_unitdir} LIBEXECDIR=%{_libexecdir}/%{name} DPKGDIR=
sed 's/#MODULE_VERSION#/%{version}/' tools/dkms/dkms.conf \
    >%{buildroot}%{_usrsrc}/%{name}-%{version}/dkms.conf
mkdir -p %{buildroot}%{_sysconfdir}/%{name}
# That is Debian's name for LIO's unit.
rm -r %{buildroot}%{_unitdir}/rtslib-fb-targetctl.service.d

%check
test "$(%{buildroot}%{_sbindir}/lunguard --version)" = "lunguard %{version}"

# On an upgrade the old package's scriptlet runs last, and would undo a build made in %%post.
%posttrans dkms
dkms add %{name}/%{version} || :
for build in /lib/modules/*/build; do
    kernel=$(basename "${build%%/build}")
    [ ! -e "$build" ] || dkms install %{name}/%{version} -k "$kernel" || :
done

%preun dkms
dkms remove %{name}/%{version} --all || :

%pre server
groupadd --system --force lunguard

# LIO's unit requires lunguard-restore.service, so to stop that one is to drop every host.
%post server
%{?systemd_post:%systemd_post lunguardd.service lunguard-reporter.socket}

%preun server
%{?systemd_preun:%systemd_preun lunguardd.service lunguard-reporter.socket}
if [ "$1" = 0 ] && ls /var/lib/lunguard/*.state >/dev/null 2>&1; then
    echo "WARNING: lunguard has coordinators. They keep guarding their ports until the next" >&2
    echo "reboot. From then on every host gets all that LIO exports to it." >&2
fi

%postun server
%{?systemd_postun_with_restart:%systemd_postun_with_restart lunguardd.service}

%transfiletriggerin server -- /lib/modules /usr/lib/modules
%{_libexecdir}/%{name}/check-kernels </dev/null

%post client
%{?systemd_post:%systemd_post lunguard-agent.service lunguard-manager.service}

%preun client
%{?systemd_preun:%systemd_preun lunguard-agent.service lunguard-manager.service lunguard-metrics.timer}

%postun client
%{?systemd_postun_with_restart:%systemd_postun_with_restart lunguard-agent.service lunguard-manager.service}

%files dkms
%license COPYING
%{_usrsrc}/%{name}-%{version}

%files server
%{_sbindir}/lunguard-targetcli
%{_sbindir}/lunguardd
%{_libexecdir}/%{name}/check-*
%{_libexecdir}/%{name}/lunguard-reporter
%{_prefix}/lib/ocf/resource.d/%{name}/coordinator
%{_unitdir}/lunguard-reporter.*
%{_unitdir}/lunguard-restore.service*
%{_unitdir}/lunguardd.service*
%{_unitdir}/*cinder-volume.service.d
%{_unitdir}/target*.service.d
%{_prefix}/lib/modprobe.d/%{name}.conf
%{completions}/lunguardd
%{_mandir}/man8/lunguard-targetcli.8*
%{_mandir}/man8/lunguardd.8*

%files client
%license COPYING
%doc %{_datadir}/doc/%{name}
%dir %{_sysconfdir}/%{name}
%dir %{_prefix}/lib/ocf/resource.d/%{name}
%{_prefix}/lib/ocf/resource.d/%{name}/manager
%{_sbindir}/fence_lunguard
%{_sbindir}/lunguard
%{_sbindir}/lunguard-agent
%{_sbindir}/lunguard-manager
%{_unitdir}/lunguard-agent.service*
%{_unitdir}/lunguard-manager.service*
%{_unitdir}/lunguard-metrics.*
%dir %{_libexecdir}/%{name}
%{_libexecdir}/%{name}/write-metrics
%{_datadir}/ansible/collections/ansible_collections/%{name}
%{_datadir}/%{name}
%{completions}/lunguard
%{completions}/lunguard-*
%{_mandir}/man8/fence_lunguard.8*
%{_mandir}/man8/lunguard-agent.8*
%{_mandir}/man8/lunguard-manager.8*
%{_mandir}/man8/lunguard.8*

%changelog
* Mon Dec 21 2026 The lunguard project <lunguard@lists.invalid> - 0.1-1
- First release as RPM packages.
